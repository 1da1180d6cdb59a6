<script lang="ts">
  import Lock from "@lucide/svelte/icons/lock";
  import LockOpen from "@lucide/svelte/icons/lock-open";
  import { commands } from "../../bindings";
  import Failure from "../../components/Failure.svelte";
  import { Live } from "../../lib/live.svelte";
  import { Task } from "../../lib/task.svelte";

  const status = new Live(commands.vaultStatus, "vault");
  const task = new Task();
</script>

{#if status.value && status.value.state !== "missing"}
  {@const { state, keyring, passphrase } = status.value}
  {@const ways = [keyring && "your keyring", passphrase && "its passphrase"]
    .filter(Boolean)
    .join(" or ")}
  <div class="panel row" role="status">
    {#if state === "sealed"}<Lock size={16} />{:else}<LockOpen size={16} />{/if}
    <p class="grow">
      <b>The vault is {state}.</b> <span class="muted">It opens with {ways}.</span>
    </p>
    {#if state === "sealed"}
      <button disabled={task.busy} onclick={() => task.run(() => commands.unseal(null))}>
        Unseal
      </button>
    {:else}
      <button disabled={task.busy} onclick={() => task.run(commands.seal)}>Seal now</button>
    {/if}
  </div>
{/if}
<Failure problem={task.problem ?? status.problem} />

<style>
  div {
    padding: var(--s2) var(--s4);
  }

  b {
    font-weight: 600;
  }
</style>
