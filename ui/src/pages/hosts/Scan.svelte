<script lang="ts">
  import Radar from "@lucide/svelte/icons/radar";
  import Empty from "../../components/Empty.svelte";
  import ScanResult from "./ScanResult.svelte";

  let { typed = $bindable() }: { typed: string } = $props();

  const listed = $derived(
    [...new Set(typed.split(/[,;\n]/).map((host) => host.trim()))].filter(Boolean),
  );
  let round = $state.raw<{ hosts: string[] }>();

  function start(event: SubmitEvent): void {
    event.preventDefault();
    round = { hosts: listed };
  }
</script>

<form class="row" onsubmit={start}>
  <input
    aria-label="Hosts to scan"
    placeholder="One host or several: web.example.com, git@host:repo.git, [::1]:2222"
    spellcheck="false"
    bind:value={typed}
  />
  <button class="primary" disabled={listed.length === 0}>Start scan</button>
</form>
{#key round}
  {#if round}
    <div class="stack results">
      {#each round.hosts as host (host)}<ScanResult {host} />{/each}
    </div>
  {:else}
    <Empty icon={Radar} title="See a host’s keys">
      <p>
        Trustdesk asks the host for each of its keys and judges them as ssh would. It does not log
        in.
      </p>
    </Empty>
  {/if}
{/key}

<style>
  .results {
    overflow-y: auto;
  }
</style>
