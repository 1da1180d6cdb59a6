<!-- @component Shows the stored value: it moves only when `on` does. -->
<script lang="ts">
  const { id, on, onchange }: { id: string; on: boolean; onchange: (on: boolean) => void } =
    $props();
</script>

<input
  {id}
  type="checkbox"
  role="switch"
  checked={on}
  onclick={(event) => {
    event.preventDefault();
    // After the click, or undoing it would also undo an `on` that changes at once.
    setTimeout(onchange, 0, !on);
  }}
/>

<style>
  input {
    flex: none;
    width: 36px;
    height: 20px;
    border-radius: 10px;
    appearance: none;
    background: radial-gradient(circle, var(--surface) 7px, transparent 8px) left / 20px no-repeat
      var(--line-strong);
  }

  input:checked {
    background-color: var(--accent);
    background-position: right;
  }
</style>
