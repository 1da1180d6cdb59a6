<!-- @component In groups of four. The gaps are not characters, so a selection copies cleanly. -->
<script lang="ts">
  interface Props {
    value: string;
    small?: boolean;
    /** For a row of a long list, where it only tells keys apart: one line, ungrouped. */
    brief?: boolean;
  }
  const { value, small, brief }: Props = $props();

  const digitsAt = $derived(value.indexOf(":") + 1);
  const groups = $derived(value.slice(digitsAt).match(/.{1,4}/g) ?? []);
</script>

{#if brief}<code class="brief muted clip" title={value}>{value}</code>{:else}
  <code class:small>
    <span class="muted">
      {value.slice(0, digitsAt)}
    </span>{#each groups as group, index (index)}<span>
        {group}
      </span>{/each}
  </code>
{/if}

<style>
  code {
    font-size: var(--fingerprint-size, 13px);
    line-height: 1.6;
  }

  .small,
  .brief {
    font-size: var(--small);
  }

  .brief {
    display: block;
    line-height: inherit;
  }

  span {
    display: inline-block;
    margin-right: 0.55em;
  }
</style>
