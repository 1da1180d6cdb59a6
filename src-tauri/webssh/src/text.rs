const MAX_CHARS: usize = 500;

/// A peer's text as one short line that cannot move the cursor, reorder text or hide.
pub(crate) fn inert(raw: &str) -> String {
    let mut chars = raw.chars();
    let mut shown = String::new();
    for c in chars.by_ref().take(MAX_CHARS) {
        match c {
            '\'' | '"' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    if chars.next().is_some() {
        shown.push('…');
    }
    shown
}
