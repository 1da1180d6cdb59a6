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

/// PostgreSQL cuts longer names short, so they would come to mean something else.
const MAX_NAME_BYTES: usize = 63;

/// Whether `name` can name a user, a channel or a device, and is safe to show as it is.
pub(crate) fn is_name(name: &str) -> bool {
    // Behind a letter, `str::escape_debug` leaves alone the combining marks that many scripts need.
    let plain = format!("a{}", name.replace(['\'', '"', '\\'], ""));
    (1..=MAX_NAME_BYTES).contains(&name.len()) && plain.escape_debug().eq(plain.chars())
}
