<!-- @component One of the desk's screens. It takes the height that its parent leaves. -->
<script lang="ts">
  import type { ScreenId, Size } from "../bindings";
  import type { Screen } from "../lib/screen";

  interface Props {
    /** Its accessible name, under which it is also kept while another page shows. */
    label: string;
    screen: ScreenId;
    /** Makes it a view of somebody else's terminal: of this size, and taking no input. */
    watching?: Size;
    /** Takes the keyboard. */
    focused?: boolean;
  }
  const { label, screen: id, watching, focused = false }: Props = $props();

  let screen = $state.raw<Screen>();
  const takesKeyboard = $derived(focused);

  $effect(() => {
    const wanted = [label, id, watching !== undefined] as const;
    // xterm.js is large, and a prompt should not wait for it to load.
    void import("../lib/screen").then(({ screenFor }) => (screen = screenFor(...wanted)));
  });

  function attach(host: HTMLElement): () => void {
    screen?.show(host, watching);
    if (takesKeyboard) screen?.focus();
    const observer = new ResizeObserver(() => screen?.show(host, watching));
    observer.observe(host);
    return () => observer.disconnect();
  }
</script>

<section aria-label={label}><div class:watching {@attach attach}></div></section>

<style>
  section {
    position: relative;
    flex: 1;
    min-height: 160px;
    border: 1px solid var(--line);
    border-radius: var(--radius);
    background: #14161a;
    color-scheme: dark;
  }

  div {
    position: absolute;
    inset: var(--s2);
    overflow: hidden;
  }

  /* The other terminal may be larger than this one. */
  .watching {
    overflow: auto;
  }

  div :global(.xterm .xterm-viewport) {
    overflow: hidden;
    background: none;
  }
</style>
