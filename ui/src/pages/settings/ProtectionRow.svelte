<script lang="ts">
  import { commands, type Protection } from "../../bindings";
  import ProtectButton from "../../components/ProtectButton.svelte";
  import SettingRow from "../../components/SettingRow.svelte";
  import { Live } from "../../lib/live.svelte";
  import type { Task } from "../../lib/task.svelte";

  const { task }: { task: Task } = $props();

  const protection = new Live(commands.protection, "settings");

  function describe(protection: Protection): string {
    switch (protection.state) {
      case "on":
        return "Protected: they ask Trustdesk about new hosts, through a line in `~/.ssh/config`.";
      case "off":
        return "Not protected: they ask on their terminal.";
      case "stale":
        return `Not protected: ssh calls \`${protection.program}\`, which is gone.`;
      case "taken":
        return `Not protected: ssh calls another command, \`${protection.command}\`.`;
    }
  }
</script>

<SettingRow
  name="ssh and git"
  help={protection.value
    ? describe(protection.value)
    : (protection.problem?.message ?? "Asking ssh…")}
>
  {#if protection.value?.state === "on"}
    <button disabled={task.busy} onclick={() => task.run(commands.unprotect)}>
      Stop protecting
    </button>
  {:else if protection.value}
    <ProtectButton {task} />
  {/if}
</SettingRow>
