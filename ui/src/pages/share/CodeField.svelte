<!-- @component Completes words, and names a slip before it can spend the invite. -->
<script lang="ts">
  import type { Reading, Tone } from "../../bindings";
  import ToneIcon from "../../components/ToneIcon.svelte";
  import { sentence } from "../../lib/words";

  let { value = $bindable(), reading }: { value: string; reading: Reading | undefined } = $props();
  const id = $props.id();
  let field: HTMLInputElement;

  function complete(text: string): void {
    value = text;
    field.focus();
  }

  function onkeydown(event: KeyboardEvent): void {
    const [only, another] = reading?.completions ?? [];
    if (event.key !== "Tab" || event.shiftKey || !only || another) return;
    event.preventDefault();
    complete(only[1]);
  }
</script>

{#snippet verdict(tone: Tone, text: string)}
  <p class="row"><ToneIcon {tone} />{text}</p>
{/snippet}

<div class="stack tight">
  <label for={id} class="small muted">Code</label>
  <input
    {id}
    placeholder="word-word-word-word-123-4567"
    spellcheck="false"
    autocomplete="off"
    aria-describedby="{id}-help"
    bind:this={field}
    bind:value
    {onkeydown}
  />
  <div id="{id}-help" class="row help" role="status">
    {#if reading?.mistake}
      {@render verdict("caution", sentence(reading.mistake))}
    {:else if reading?.sealed}
      {@render verdict("good", "A sealed code: the relay cannot listen in.")}
    {:else if reading?.sealed === false}
      {@render verdict("neutral", "A classic code: you will compare a fingerprint with the owner.")}
    {:else}
      {#each reading?.completions ?? [] as [word, text] (word)}
        <button type="button" onclick={() => complete(text)}>{word}</button>
      {:else}
        <span class="muted">
          Four words and seven digits. Four letters of each word are enough.
        </span>
      {/each}
    {/if}
  </div>
</div>

<style>
  input {
    font: 600 20px var(--mono);
  }

  input::placeholder {
    font-weight: 400;
  }

  .help,
  button {
    min-height: 26px;
  }
</style>
