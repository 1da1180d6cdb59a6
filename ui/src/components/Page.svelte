<script lang="ts">
  import type { Snippet } from "svelte";

  interface Props {
    title: string;
    /** For a page that fills the window and scrolls its own parts. */
    full?: boolean;
    actions?: Snippet;
    children: Snippet;
  }
  const { title, full = false, actions, children }: Props = $props();
</script>

<main>
  <div class="stack" class:full>
    <header class="row">
      <h1 class="grow">{title}</h1>
      {@render actions?.()}
    </header>
    {@render children()}
  </div>
</main>

<style>
  main {
    overflow-y: auto;
  }

  div {
    max-width: 900px;
    margin: 0 auto;
    padding: var(--s4) var(--s5) var(--s5);
  }

  .full {
    max-width: none;
    height: 100%;
  }

  header {
    flex-wrap: wrap;
    min-height: 32px;
  }
</style>
