//! The local socket: one [`Call`] a connection, answered by [`Frame`]s, each a line of JSON.
//! It is private to the two programs; scripts use the command.

mod client;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod server;

use std::time::Duration;

use inbox::{Choice, Request, RequestId, Text};
use serde::{Deserialize, Serialize};

pub use client::Client;
pub use server::Serving;

use crate::{Area, Error};

/// A working desk sends a frame at least this often, so a caller can tell it from a hung one.
const HEARTBEAT: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Call {
    Face,
    Summon,
    Changed(Area),
    Pending,
    Answer(RequestId, Choice),
    Vault(crate::keys::VaultCall),
    Gate(crate::gates::GateCall),
    Ask(Box<Request>, Duration),
    Warn(Box<Request>),
    SshKey(Box<openssh::Report>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Frame {
    Alive,
    /// Words for the person at the calling end.
    Notice(Text),
    Done(serde_json::Value),
    Failed(Error),
}

#[cfg(test)]
mod tests {
    use inbox::{KeyView, Kind};

    use super::*;

    #[test]
    fn the_key_in_a_call_arrives_inert() {
        let key = |text: &str| KeyView {
            label: text.into(),
            fingerprint: text.into(),
            randomart: format!("+--+\n{text}"),
            public_key: text.into(),
        };
        let request = Request { key: Some(key("\x1b[2J")), ..Request::new(Kind::NewHost, "", "") };
        let line = serde_json::to_vec(&Call::Warn(request.into())).unwrap();
        let Call::Warn(arrived) = serde_json::from_slice(&line).unwrap() else { panic!() };
        assert_eq!(arrived.key, Some(key(r"\u{1b}[2J")));
    }
}
