<script lang="ts" module>
  import type { Evidence } from "../../bindings";
  import { Task } from "../../lib/task.svelte";

  // The test leads to the inbox, and its result must still be here afterwards.
  const task = new Task();
  let result = $state.raw<Evidence[]>([]);
</script>

<script lang="ts">
  import { commands } from "../../bindings";
  import EvidenceList from "../../components/EvidenceList.svelte";
  import Failure from "../../components/Failure.svelte";
  import SettingRow from "../../components/SettingRow.svelte";

  const start = () => task.run(async () => (result = await commands.trySetup()));
</script>

<div class="stack">
  <SettingRow
    name="Try it out"
    help="Sends your ssh to a throw-away server on this machine: first a prompt, then a warning. Your known_hosts is not touched."
  >
    <button disabled={task.busy} onclick={start}>Test my set-up</button>
  </SettingRow>
  {#if !task.busy}<EvidenceList evidence={result} />{/if}
  <Failure problem={task.problem} />
</div>
