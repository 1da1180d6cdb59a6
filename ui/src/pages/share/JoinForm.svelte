<script lang="ts">
  import { commands } from "../../bindings";
  import Failure from "../../components/Failure.svelte";
  import Field from "../../components/Field.svelte";
  import { Live } from "../../lib/live.svelte";
  import { Task } from "../../lib/task.svelte";
  import CodeField from "./CodeField.svelte";
  import { chosenRelay, forms } from "./forms.svelte";
  import RelayFields from "./RelayFields.svelte";

  const reading = new Live(() => commands.readCode(forms.code));
  const ready = $derived(typeof reading.value?.sealed === "boolean" && forms.relay !== "");
  const task = new Task();

  const listed = (typed: string) => typed.split(/[\s,]+/).filter(Boolean);

  function start(event: SubmitEvent): void {
    event.preventDefault();
    const plan = {
      relay: chosenRelay(),
      code: forms.code,
      name: forms.name || null,
      local: listed(forms.local),
      remote: listed(forms.remote),
      fingerprint: null,
      command: null,
    };
    void task.run(() => commands.startJoin(plan, forms.shell));
  }
</script>

<form class="panel rows" onsubmit={start}>
  <CodeField bind:value={forms.code} reading={reading.value} />
  <RelayFields />
  <div class="options">
    <Field label="Your name" placeholder="Shown to the owner" bind:value={forms.name} />
    <Field
      label="Reach their ports (-L)"
      placeholder="8080:localhost:80"
      bind:value={forms.local}
    />
    <Field
      label="Offer your ports (-R)"
      placeholder="9000:localhost:3000"
      bind:value={forms.remote}
    />
  </div>
  <div class="row">
    <label class="row grow">
      <input type="checkbox" bind:checked={forms.shell} /> Ask for a shell
    </label>
    <button class="primary" disabled={task.busy || !ready}>Join</button>
  </div>
</form>
<Failure problem={task.problem} />

<style>
  .options {
    display: grid;
    grid-template-columns: repeat(3, 1fr);
    gap: var(--s3);
  }
</style>
