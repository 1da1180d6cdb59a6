<script lang="ts">
  import Notice from "../../components/Notice.svelte";
  import { editing, propose } from "./editing.svelte";
</script>

{#if editing.last}
  {@const { id, title, subject } = editing.last}
  <Notice tone="good">
    {title}: <b>{subject}</b>. Done.
    {#snippet action()}
      {#if id !== null}
        <button class="quiet" onclick={() => propose({ edit: "undo", id })}>Undo…</button>
      {/if}
      <button class="quiet" onclick={() => (editing.last = undefined)}>Hide</button>
    {/snippet}
  </Notice>
{/if}
