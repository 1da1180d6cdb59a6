<script lang="ts">
  import type { Snippet } from "svelte";
  import Prose from "./Prose.svelte";

  interface Props {
    name: string;
    help: string;
    /** The control, given the id that ties a field to its label. */
    children: Snippet<[id: string]>;
  }
  const { name, help, children }: Props = $props();
  const id = $props.id();
</script>

<div class="row">
  <div class="grow">
    <label for={id}>{name}</label>
    <p class="muted small wrap"><Prose text={help} /></p>
  </div>
  {@render children(id)}
</div>

<style>
  .grow {
    margin-right: var(--s2);
  }

  label {
    font-weight: 500;
  }
</style>
