//! Text from a peer, made safe to show.

/// The most characters in a question.
pub(crate) const QUESTION_LIMIT: usize = 1_000;
/// The most characters kept of a name or of a peer's error message.
pub(crate) const LABEL_LIMIT: usize = 200;

/// At most `limit` characters on one line, with a visible mark in place of each character that
/// could steer a terminal, reorder the text or hide in it.
pub(crate) fn inert(text: &str, limit: usize) -> String {
    let tame = |character: char| match character {
        _ if character.is_whitespace() => ' ',
        _ if character.is_control() || is_invisible(character) => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().take(limit).map(tame).collect()
}

/// A long question is refused rather than cut: its end might change its meaning.
pub(crate) fn is_question(text: &str) -> bool {
    !text.trim().is_empty() && text.chars().count() <= QUESTION_LIMIT
}

fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{feff}'
            | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}'
            | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e007f}'
    )
}
