<script lang="ts">
  import History from "@lucide/svelte/icons/history";
  import { commands, type RequestId } from "../../bindings";
  import Empty from "../../components/Empty.svelte";
  import Failure from "../../components/Failure.svelte";
  import Page from "../../components/Page.svelte";
  import { Live } from "../../lib/live.svelte";
  import RecordTable from "./RecordTable.svelte";

  const PAGE_SIZE = 50;

  /** The id before which each page so far begins; empty on the newest page. */
  const trail = $state<RequestId[]>([]);
  // One more than is shown tells whether there is an older page.
  const records = new Live(
    () => commands.activity(trail.at(-1) ?? null, PAGE_SIZE + 1),
    "activity",
  );
  const shown = $derived(records.value?.slice(0, PAGE_SIZE) ?? []);
  const older = $derived(records.value?.[PAGE_SIZE] && shown.at(-1));
</script>

<Page title="Activity">
  {#snippet actions()}
    {#if older || trail.length > 0}
      <button disabled={trail.length === 0} onclick={() => trail.pop()}>Newer</button>
      <button disabled={!older} onclick={() => older && trail.push(older.id)}>Older</button>
    {/if}
  {/snippet}
  <Failure problem={records.problem} />
  {#if shown.length > 0}
    <RecordTable records={shown} />
  {:else if records.value}
    <Empty icon={History} title="No activity yet">
      <p>Every request is recorded here, with how it ended and who decided.</p>
    </Empty>
  {/if}
</Page>
