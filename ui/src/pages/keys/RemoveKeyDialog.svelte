<script lang="ts">
  import { commands, type KeyInfo } from "../../bindings";
  import Dialog from "../../components/Dialog.svelte";
  import Failure from "../../components/Failure.svelte";
  import Notice from "../../components/Notice.svelte";
  import { Task } from "../../lib/task.svelte";

  const { key, onclose }: { key: KeyInfo; onclose: () => void } = $props();

  const task = new Task();
  // The uses are on screen, so the click answers for them.
  const remove = () => task.run(() => commands.removeKey(key.fingerprint, key.uses.length > 0));
</script>

<Dialog
  title="Remove key: {key.name}"
  confirm="Remove for good"
  destructive
  disabled={task.busy}
  onconfirm={remove}
  {onclose}
>
  <p>This cannot be undone. Unless you have a copy or a backup, the key is gone.</p>
  {#if key.uses.length > 0}
    <Notice tone="danger">This will stop working: {key.uses.join("; ")}.</Notice>
  {/if}
  <Failure problem={task.problem} />
</Dialog>
