//! The system's own ssh, as Trustdesk meets it.
//!
//! - [`Call`] is one run of the `KnownHostsCommand` hook. It yields a [`Report`] for the desk.
//! - [`Policy`] is what the user's configuration tells ssh to do about host keys.
//! - [`Account`] is the user's `~/.ssh`, where the hook is installed.
//! - [`scan`] asks a [`Target`] for its keys.

mod account;
mod config;
mod decoy;
mod error;
mod hook;
mod platform;
mod policy;
mod program;
mod scan;
mod setup;
mod target;

pub use account::Account;
pub use decoy::{Decoy, Visit};
pub use error::Error;
pub use hook::{Call, Finding, Report};
pub use policy::{Policy, Stance};
pub use program::supported_version;
pub use scan::{Scan, ScanError, scan};
pub use setup::{Conflicts, Installed, config_line};
pub use target::{Route, Target, TargetError};
