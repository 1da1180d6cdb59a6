<script lang="ts">
  import { commands, type KeyType } from "../../bindings";
  import Dialog from "../../components/Dialog.svelte";
  import Failure from "../../components/Failure.svelte";
  import Field from "../../components/Field.svelte";
  import Segments from "../../components/Segments.svelte";
  import { Task } from "../../lib/task.svelte";

  const { onclose }: { onclose: (added?: string) => void } = $props();

  const task = new Task();
  let name = $state("");
  let type = $state<KeyType>("ed25519");

  const generate = () =>
    task.run(async () => onclose((await commands.generateKey(name, type)).fingerprint));
</script>

<Dialog
  title="Generate a key"
  confirm="Generate"
  disabled={!name.trim() || task.busy}
  onconfirm={generate}
  onclose={() => onclose()}
>
  <Field label="Name" placeholder="Work laptop" bind:value={name} />
  <Segments
    label="Type"
    options={[
      ["ed25519", "Ed25519"],
      ["p256", "ECDSA P-256"],
      ["p521", "ECDSA P-521"],
    ]}
    bind:value={type}
  />
  <p class="small muted">Take Ed25519 unless a service asks for another type.</p>
  <Failure problem={task.problem} />
</Dialog>
