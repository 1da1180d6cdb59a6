//! The one way to show a key, and to compare it with one from elsewhere.

use inbox::KeyView;
use known_hosts::{Fingerprint, HostKey};
use serde::Serialize;
use specta::Type;

/// How pasted text relates to a fingerprint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Type)]
#[serde(rename_all = "kebab-case")]
pub enum Comparison {
    /// It holds this fingerprint or this key, perhaps among a host's others.
    Same,
    /// It holds only others.
    Different,
    /// It holds no whole SHA-256 fingerprint and no public key.
    Unreadable,
}

/// Compares a key, or its fingerprint, with whatever a person pasted.
pub fn compare(key: &str, pasted: &str) -> Comparison {
    let [key] = Fingerprint::all_in(key)[..] else { return Comparison::Unreadable };
    match Fingerprint::all_in(pasted) {
        found if found.is_empty() => Comparison::Unreadable,
        found if found.contains(&key) => Comparison::Same,
        _ => Comparison::Different,
    }
}

pub(crate) fn view(key: &HostKey) -> KeyView {
    KeyView {
        label: key.label(),
        fingerprint: key.fingerprint().to_string(),
        randomart: key.randomart(),
        public_key: key.plain().to_string(),
    }
}
