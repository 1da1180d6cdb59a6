<!-- @component The desk's words, with `commands` set as code. It never yields markup. -->
<script lang="ts">
  const { text }: { text: string } = $props();
</script>

{#each text.split("`") as part, index (index)}
  {#if index % 2}<code>{part}</code>{:else}{part}{/if}
{/each}
