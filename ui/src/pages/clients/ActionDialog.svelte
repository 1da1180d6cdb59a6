<!-- @component A dialog that does one thing. It closes on success, and shows a failure. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import Dialog from "../../components/Dialog.svelte";
  import Failure from "../../components/Failure.svelte";
  import { Task } from "../../lib/task.svelte";

  interface Props {
    title: string;
    confirm: string;
    destructive?: boolean;
    action: () => Promise<unknown>;
    onclose: () => void;
    children: Snippet;
  }
  const { action, children, ...dialog }: Props = $props();

  const task = new Task();

  async function onconfirm(): Promise<void> {
    if (await task.run(action)) dialog.onclose();
  }
</script>

<Dialog {...dialog} disabled={task.busy} {onconfirm}>
  {@render children()}
  {#if task.busy}<progress aria-label="Working"></progress>{/if}
  <Failure problem={task.problem} />
</Dialog>
