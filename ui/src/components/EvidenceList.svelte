<script lang="ts">
  import type { Evidence } from "../bindings";
  import Badge from "./Badge.svelte";
  import Prose from "./Prose.svelte";
  import ToneIcon from "./ToneIcon.svelte";

  const { evidence }: { evidence: Evidence[] } = $props();
</script>

{#if evidence.length > 0}
  <ul class="stack tight" aria-label="Evidence">
    {#each evidence as { source, tone, text }, index (index)}
      <li class="row" class:alarm={tone === "danger"}>
        <ToneIcon {tone} />
        <span class="grow wrap"><Prose {text} /></span>
        <Badge label={source === "checked" ? "Checked" : "Claimed"} />
      </li>
    {/each}
  </ul>
{/if}

<style>
  li {
    align-items: start;
  }

  .alarm {
    color: var(--danger);
    font-weight: 600;
  }
</style>
