<!-- @component The guest's side: the form, then the wait, then the terminal and the forwards. -->
<script lang="ts">
  import type { Sharing, Stage } from "../../bindings";
  import Failure from "../../components/Failure.svelte";
  import Notice from "../../components/Notice.svelte";
  import Terminal from "../../components/Terminal.svelte";
  import { sentence } from "../../lib/words";
  import { forms } from "./forms.svelte";
  import JoinForm from "./JoinForm.svelte";

  const { join }: { join: Sharing["join"] } = $props();

  const stages: Record<Stage, string> = {
    dialling: "Finding the owner’s machine…",
    comparing: "The code has not been sent yet.",
    waiting: "Waiting for the owner to let you in…",
    joined: "You are in. The owner approves a shell and each port separately.",
    started: "Connected. The owner can see this terminal.",
  };
  const started = $derived(join?.view.stage === "started");

  // Once the other machine has answered, the code is spent.
  $effect(() => {
    if (join?.running && join.view.stage !== "dialling") forms.code = "";
  });
</script>

{#if join?.running}
  <Notice tone={started ? "good" : "neutral"}>
    {stages[join.view.stage]}
    {#each join.view.forwards as forward (forward)}<p class="small">{forward}</p>{/each}
  </Notice>
  {#if join.view.forward_failure}
    <Notice tone="caution">{sentence(join.view.forward_failure)}</Notice>
  {/if}
{:else}
  <Failure problem={join?.problem ?? undefined} />
  {#if join && !join.problem}<Notice>The session has ended.</Notice>{/if}
  <JoinForm />
{/if}

{#if join && started}
  <Terminal label="Terminal" screen={join.screen} focused={join.running} />
  {#if join.running}
    <p class="small muted">
      Ctrl+Shift+C copies, Ctrl+Shift+V pastes, Shift+Esc frees the keyboard.
    </p>
  {/if}
{/if}
