//! The vault, the keys in it, and backups.
//!
//! Each process unseals for itself. It does so unasked from the keyring or from the file that
//! `TRUSTDESK_PASSPHRASE_FILE` names; failing that, a call ends in [`crate::ErrorKind::Sealed`]
//! and the face asks for the passphrase.

mod backup;
mod passphrase;
mod remote;
mod ring;
mod sealing;

pub use backup::Restored;
pub use passphrase::Passphrase;
pub(crate) use remote::VaultCall;
pub use ring::{KeyInfo, KeyType};
pub(crate) use sealing::Keeper;
pub use sealing::{VaultChange, VaultState, VaultStatus};
