<!-- @component In groups of four. The gaps are not characters, so a selection copies cleanly. -->
<script lang="ts">
  const { value }: { value: string } = $props();

  const digitsAt = $derived(value.indexOf(":") + 1);
  const groups = $derived(value.slice(digitsAt).match(/.{1,4}/g) ?? []);
</script>

<code>
  <span class="muted">{value.slice(0, digitsAt)}</span>{#each groups as group, index (index)}<span>
      {group}
    </span>{/each}
</code>

<style>
  code {
    font-size: var(--fingerprint-size, 13px);
    line-height: 1.6;
  }

  span {
    display: inline-block;
    margin-right: 0.55em;
  }
</style>
