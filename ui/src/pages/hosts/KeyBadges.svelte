<script lang="ts">
  import type { HostKeyRow } from "../../bindings";
  import Badge from "../../components/Badge.svelte";

  const { keys }: { keys: HostKeyRow[] } = $props();
</script>

{#if keys.some(({ marker }) => marker === "cert-authority")}<Badge
    label="Authority"
    tone="caution"
  />{/if}
{#if keys.some(({ revoked }) => revoked)}<Badge label="Revoked" tone="danger" />{/if}
{#if keys.every(({ system }) => system)}<Badge label="System" />{/if}
