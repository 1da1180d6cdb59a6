<script lang="ts">
  import { commands, type Format } from "../../bindings";
  import Dialog from "../../components/Dialog.svelte";
  import Failure from "../../components/Failure.svelte";
  import FileField from "../../components/FileField.svelte";
  import Notice from "../../components/Notice.svelte";
  import Segments from "../../components/Segments.svelte";
  import { Live } from "../../lib/live.svelte";
  import { Task } from "../../lib/task.svelte";
  import { counted } from "../../lib/words";

  const fileNames: Record<Format, string> = {
    "known-hosts": "known_hosts.txt",
    "webssh2-json": "webssh2-hostkeys.json",
    "webssh2-database": "hostkeys.db",
  };

  const { query, onclose }: { query: string; onclose: () => void } = $props();

  let format = $state<Format>("known-hosts");
  let file = $state("");
  let tried = $state<string>();
  let saved = $state(false);

  const preview = new Live(() => commands.previewExport(query, format), "hosts");
  const task = new Task();
  const overwrite = $derived(task.problem?.kind === "conflict" && tried === file);

  async function save(force: boolean): Promise<void> {
    tried = file;
    saved = await task.run(() => commands.exportHosts(query, format, file, force));
  }
</script>

<Dialog
  title="Export hosts"
  confirm={saved ? undefined : overwrite ? "Overwrite" : "Export"}
  destructive={overwrite}
  disabled={!file.trim() || !preview.value || task.busy}
  onconfirm={() => save(overwrite)}
  {onclose}
>
  {#if saved}
    <Notice tone="good">Saved as {file}.</Notice>
  {:else}
    <Segments
      label="Format"
      options={[
        ["known-hosts", "known_hosts"],
        ["webssh2-json", "WebSSH2 browser"],
        ["webssh2-database", "WebSSH2 gateway"],
      ]}
      bind:value={format}
    />
    {#if preview.value}
      <p role="status">
        {counted(preview.value.entries, "key")} from your own files{query.trim()
          ? `, matching “${query}”`
          : ""}.
      </p>
      {#each preview.value.left_out as what (what)}<Notice tone="caution">
          Left out. {what}
        </Notice>{/each}
    {/if}
    <FileField label="Save as" saveAs={fileNames[format]} bind:value={file} />
    <Failure problem={task.problem ?? preview.problem} />
  {/if}
</Dialog>
