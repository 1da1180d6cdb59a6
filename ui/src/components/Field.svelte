<!-- @component A labelled text field for names, keys and paths: nothing is corrected or suggested. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  interface Props {
    label: string;
    value: string;
    placeholder?: string;
    kind?: "line" | "lines" | "password" | "port";
    mono?: boolean;
    /** A control beside the field. */
    children?: Snippet;
  }
  let { label, value = $bindable(), placeholder, kind = "line", mono, children }: Props = $props();
  const id = $props.id();
  const shared = $derived({ id, placeholder, spellcheck: false, autocomplete: "off" as const });
</script>

<div class="stack tight">
  <label for={id} class="small muted">{label}</label>
  <div class="row">
    {#if kind === "lines"}
      <textarea {...shared} class:mono rows="3" bind:value></textarea>
    {:else if kind === "port"}
      <input
        {...shared}
        type="number"
        min="1"
        max="65535"
        {value}
        oninput={(event) => (value = event.currentTarget.value)}
      />
    {:else}
      <input {...shared} class:mono type={kind === "line" ? "text" : "password"} bind:value />
    {/if}
    {@render children?.()}
  </div>
</div>
