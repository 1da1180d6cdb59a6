<script lang="ts">
  import { commands } from "../bindings";
  import type { Task } from "../lib/task.svelte";

  const { task, onprotected }: { task: Task; onprotected?: () => unknown } = $props();

  // After a conflict has been shown, the same button may override it.
  const displace = $derived(task.problem?.kind === "conflict");

  async function protect(force: boolean): Promise<void> {
    if (await task.run(() => commands.protect(force))) onprotected?.();
  }
</script>

<button class="primary" disabled={task.busy} onclick={() => protect(displace)}>
  {displace ? "Use Trustdesk in its place" : "Protect ssh and git"}
</button>
