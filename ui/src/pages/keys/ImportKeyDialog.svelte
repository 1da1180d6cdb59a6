<script lang="ts">
  import { commands } from "../../bindings";
  import Dialog from "../../components/Dialog.svelte";
  import Failure from "../../components/Failure.svelte";
  import Field from "../../components/Field.svelte";
  import FileField from "../../components/FileField.svelte";
  import { Task } from "../../lib/task.svelte";

  const { onclose }: { onclose: (added?: string) => void } = $props();

  const task = new Task();
  let file = $state("");
  let name = $state("");
  let passphrase = $state("");

  const submit = () =>
    task.run(async () =>
      onclose((await commands.importKey(file, name, passphrase || null)).fingerprint),
    );
</script>

<Dialog
  title="Import a private key"
  confirm="Import"
  disabled={!file.trim() || task.busy}
  onconfirm={submit}
  onclose={() => onclose()}
>
  <p>The vault keeps an encrypted copy. The file itself stays as it is.</p>
  <FileField label="Key file, in OpenSSH’s format or PEM" bind:value={file} />
  <Field label="Its passphrase, if it has one" kind="password" bind:value={passphrase} />
  <Field label="Name" placeholder="By default, the file’s name" bind:value={name} />
  <Failure problem={task.problem} />
</Dialog>
