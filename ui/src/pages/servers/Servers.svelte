<script lang="ts">
  import type { Pending } from "../../bindings";
  import Page from "../../components/Page.svelte";
  import PageRequest from "../inbox/PageRequest.svelte";
  import Accounts from "./Accounts.svelte";

  const { requests }: { requests: Pending[] } = $props();
</script>

<Page title="Servers">
  <PageRequest {requests} />
  <Accounts />
</Page>
