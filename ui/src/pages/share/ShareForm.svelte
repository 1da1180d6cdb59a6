<script lang="ts">
  import { commands } from "../../bindings";
  import Failure from "../../components/Failure.svelte";
  import Notice from "../../components/Notice.svelte";
  import SettingRow from "../../components/SettingRow.svelte";
  import Switch from "../../components/Switch.svelte";
  import { Live } from "../../lib/live.svelte";
  import { Task } from "../../lib/task.svelte";
  import { chosenRelay, forms } from "./forms.svelte";
  import RelayFields from "./RelayFields.svelte";

  const addresses = new Live(commands.ownAddresses);
  const task = new Task();

  function start(event: SubmitEvent): void {
    event.preventDefault();
    const meeting = forms.listen ? { here: forms.listen } : { relay: chosenRelay() };
    const nothingGranted = { allow_shell: false, allow_forward: [], allow_listen: [] };
    const plan = { meeting, classic: forms.classic, seconds: null, ...nothingGranted };
    void task.run(() => commands.startShare(plan));
  }
</script>

<form class="panel rows" onsubmit={start}>
  <SettingRow
    name="Meet at"
    help="A relay joins the two of you. Without one, pick an address that your guest can reach."
  >
    {#snippet children(id)}
      <select {id} bind:value={forms.listen}>
        <option value="">A relay</option>
        {#each addresses.value ?? [] as { listen, label } (label)}
          <option value={listen}>Here, on {label}</option>
        {/each}
      </select>
    {/snippet}
  </SettingRow>
  {#if !forms.listen}<RelayFields />{/if}
  <div class="stack">
    <SettingRow
      name="My guest uses SSH Portal or plain ssh"
      help="Makes a classic code. It is safe from the relay only if your guest compares a fingerprint."
    >
      {#snippet children(id)}
        <Switch {id} on={forms.classic} onchange={(on) => (forms.classic = on)} />
      {/snippet}
    </SettingRow>
    {#if forms.classic}
      <Notice tone="caution">
        SSH Portal’s own sender hangs up after five seconds, because Trustdesk cannot answer its
        keepalive. Plain ssh and Trustdesk stay connected.
      </Notice>
    {/if}
  </div>
  <div class="row">
    <p class="grow small muted">
      You get a code to read out. Your guest gets nothing until you approve it.
    </p>
    <button class="primary" disabled={task.busy || !(forms.listen || forms.relay)}>
      Get a code
    </button>
  </div>
</form>
<Failure problem={task.problem} />
