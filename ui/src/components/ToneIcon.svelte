<script lang="ts">
  import CircleCheck from "@lucide/svelte/icons/circle-check";
  import Info from "@lucide/svelte/icons/info";
  import OctagonAlert from "@lucide/svelte/icons/octagon-alert";
  import TriangleAlert from "@lucide/svelte/icons/triangle-alert";
  import type { Tone } from "../bindings";

  const { tone }: { tone: Tone } = $props();

  const icons = { good: CircleCheck, neutral: Info, caution: TriangleAlert, danger: OctagonAlert };
  const Icon = $derived(icons[tone]);
</script>

<span data-tone={tone} role="img" aria-label={tone}><Icon size={16} /></span>

<style>
  span {
    display: flex;
    align-self: start;
    padding-top: 2px;
    color: var(--tone);
  }
</style>
