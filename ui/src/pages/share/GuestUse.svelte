<!-- @component What the guest runs and forwards. Unlike the terminal, the guest cannot clear it. -->
<script lang="ts">
  import type { ShareView } from "../../bindings";
  import Badge from "../../components/Badge.svelte";
  import { bytes, counted } from "../../lib/words";

  const { view }: { view: ShareView } = $props();
</script>

{#if view.forwards.length + view.programs.length > 0}
  <ul class="panel rows" aria-label="In use">
    {#each view.forwards as flow (flow.forward)}
      <li class="row">
        <span class="grow wrap">{flow.forward}</span>
        <span class="muted small">
          {counted(flow.connections, "connection")} · {bytes(flow.from_guest)} from the guest ·
          {bytes(flow.to_guest)} to the guest
        </span>
        <Badge label={flow.open ? "Open" : "Idle"} tone={flow.open ? "good" : "neutral"} />
      </li>
    {/each}
    {#each [...view.programs].reverse() as { id, program, running, status } (id)}
      {@const ended = status === null ? "Ended" : `Exit status ${status}`}
      <li class="row">
        <bdi class="grow wrap">{program}</bdi>
        <Badge label={running ? "Running" : ended} tone={running ? "good" : "neutral"} />
      </li>
    {/each}
  </ul>
{/if}

<style>
  ul {
    flex: none;
    max-height: 148px;
    overflow-y: auto;
    font-variant-numeric: tabular-nums;
  }

  li {
    padding-block: var(--s2);
  }
</style>
