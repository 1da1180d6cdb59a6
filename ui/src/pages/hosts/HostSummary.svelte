<script lang="ts">
  import type { HostRow } from "../../bindings";
  import Badge from "../../components/Badge.svelte";
  import KeyBadges from "./KeyBadges.svelte";

  const { host }: { host: HostRow } = $props();

  const families = $derived([...new Set(host.keys.map(({ label }) => label.split(" ")[0]))]);
</script>

<p class="row">
  <bdi class="grow clip" class:muted={!host.host} data-name>{host.host ?? "Hashed name"}</bdi>
  {#if host.naming === "pattern"}<Badge label="Pattern" />{/if}
  <KeyBadges keys={host.keys} />
</p>
<p class="small muted clip">
  {families.join(", ")}
  {#if host.keys.length === 1}<code>{host.keys[0]?.fingerprint}</code>{/if}
</p>

<style>
  .row {
    gap: var(--s1);
    font-weight: 500;
  }

  code {
    margin-left: var(--s1);
  }
</style>
