<script lang="ts">
  import Check from "@lucide/svelte/icons/check";
  import Copy from "@lucide/svelte/icons/copy";

  const { text, what }: { text: string; what: string } = $props();

  let copied = $state(false);
  const label = $derived(copied ? "Copied" : `Copy ${what}`);

  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(text);
    copied = true;
    setTimeout(() => (copied = false), 1500);
  }
</script>

<button type="button" class="quiet" title={label} aria-label={label} onclick={copy}>
  {#if copied}<Check size={14} />{:else}<Copy size={14} />{/if}
</button>
