//! Reads, judges and edits OpenSSH's known_hosts files.
//!
//! - [`judge`] gives the [`Verdict`] that ssh itself would reach for a [`HostName`] and a
//!   [`HostKey`].
//! - A [`Snapshot`] holds a file's bytes, a [`Patch`] describes a change to them, and
//!   [`Snapshot::replace`] writes it so that nothing else in the file is lost.

mod error;
mod file;
mod fingerprint;
mod judge;
mod key;
mod line;
mod name;
mod patch;
mod platform;
mod published;
mod reader;

pub use error::Error;
pub use file::{Lock, Snapshot};
pub use fingerprint::Fingerprint;
pub use judge::{Judgement, Stored, Verdict, judge, names_trusting};
pub use key::{HostKey, KeyError};
pub use line::Marker;
pub use name::{HostName, NameError, Spelling};
pub use patch::Patch;
pub use published::Published;
