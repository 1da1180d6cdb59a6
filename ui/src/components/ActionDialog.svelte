<!-- @component A dialog that does one thing. It closes on success, and shows a failure. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { Task } from "../lib/task.svelte";
  import Dialog from "./Dialog.svelte";
  import Failure from "./Failure.svelte";

  interface Props {
    title: string;
    confirm: string;
    destructive?: boolean;
    /** Whether the form is complete. */
    ready?: boolean;
    action: () => Promise<unknown>;
    onclose: () => void;
    children: Snippet;
  }
  const { ready = true, action, children, ...dialog }: Props = $props();

  const task = new Task();

  async function onconfirm(): Promise<void> {
    if (await task.run(action)) dialog.onclose();
  }
</script>

<Dialog {...dialog} disabled={!ready || task.busy} {onconfirm}>
  {@render children()}
  {#if task.busy}<progress aria-label="Working"></progress>{/if}
  <Failure problem={task.problem} />
</Dialog>
