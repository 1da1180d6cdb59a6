<script lang="ts">
  import { commands, type KeyType } from "../../bindings";
  import ActionDialog from "../../components/ActionDialog.svelte";
  import Field from "../../components/Field.svelte";
  import Segments from "../../components/Segments.svelte";

  const { onadded, onclose }: { onadded: (fingerprint: string) => void; onclose: () => void } =
    $props();

  let name = $state("");
  let type = $state<KeyType>("ed25519");

  const generate = async () => onadded((await commands.generateKey(name, type)).fingerprint);
</script>

<ActionDialog
  title="Generate a key"
  confirm="Generate"
  ready={name.trim() !== ""}
  action={generate}
  {onclose}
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
</ActionDialog>
