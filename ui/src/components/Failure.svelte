<script lang="ts">
  import type { Problem } from "../lib/task.svelte";
  import { sentence } from "../lib/words";
  import Notice from "./Notice.svelte";
  import Prose from "./Prose.svelte";

  const { problem }: { problem: Problem | undefined } = $props();
</script>

{#if problem}
  <Notice tone="danger"><Prose text={sentence(problem.message)} /></Notice>
{/if}
