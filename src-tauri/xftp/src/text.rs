//! Makes a peer's words safe to show.

const MAX_CHARACTERS: usize = 200;

/// Escapes all but printable ASCII, and markup too, so that the text cannot steer a terminal,
/// a notification or the direction of writing.
pub(crate) fn inert(text: &str) -> String {
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        match character {
            _ if position == MAX_CHARACTERS => return shown + "...",
            ' '..='~' if !matches!(character, '<' | '>' | '&') => shown.push(character),
            _ => shown.extend(character.escape_unicode()),
        }
    }
    shown
}
