<script lang="ts">
  import Check from "@lucide/svelte/icons/check";
  import Copy from "@lucide/svelte/icons/copy";

  const { text, what, worded }: { text: string; what: string; worded?: boolean } = $props();

  let copied = $state(false);
  const label = $derived(copied ? "Copied" : `Copy ${what}`);

  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(text);
    copied = true;
    setTimeout(() => (copied = false), 1500);
  }
</script>

<button type="button" class:quiet={!worded} title={label} aria-label={label} onclick={copy}>
  {#if copied}<Check size={14} />{:else}<Copy size={14} />{/if}
  {#if worded}Copy {what}{/if}
</button>
