//! Making a peer's text safe to show.

/// The most characters kept of a name or a reason.
pub(crate) const LABEL_LIMIT: usize = 100;

/// Returns at most `limit` characters of `text` with everything invisible spelt out, so that it
/// cannot move a cursor, start a line or reorder the text around it.
pub(crate) fn inert(text: &str, limit: usize) -> String {
    let mut shown = String::new();
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == limit => return shown + "…",
            '\'' | '"' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_text_is_kept() {
        assert_eq!(inert("Zoë's \"help\" 支持", 100), "Zoë's \"help\" 支持");
    }

    #[test]
    fn controls_and_direction_marks_are_spelt_out() {
        assert_eq!(
            inert("a\x1b[2J\n\u{9b}\u{202e}\u{2028}\u{200b}", 100),
            r"a\u{1b}[2J\n\u{9b}\u{202e}\u{2028}\u{200b}"
        );
    }

    #[test]
    fn a_cut_is_marked() {
        assert_eq!(inert("abc", 3), "abc");
        assert_eq!(inert("abcd", 3), "abc…");
    }
}
