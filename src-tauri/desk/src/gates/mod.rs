//! The gate, in its three roles.
//!
//! A serving desk can [open](Desk::open_gate) a gate of its *own* and [attend](Desk::attend_gate)
//! others as an *agent*. Both put their requests into the inbox the same way. Any program can be a
//! [`Caller`] at a gate. Only the app remembers its gates, and takes them up again when it starts.

mod caller;
mod cards;
mod host;
mod joined;
mod own;
mod prompting;
mod remote;
mod roster;
mod signing;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use specta::Type;
use tokio::sync::broadcast::error::RecvError;

pub use caller::{Caller, Session};
pub use joined::{FellowAgent, JoinedGate, Link};
pub use own::{GatePlan, Listening, OwnGate};
pub(crate) use prompting::Referral;
pub(crate) use remote::GateCall;
pub use roster::{Peer, PeerRole, Standing};

use crate::{Area, Desk, Error, Event, Face, Result, lock};

#[derive(Default)]
pub(crate) struct State {
    /// Held while the own gate opens or closes.
    switching: tokio::sync::Mutex<()>,
    own: Mutex<own::Own>,
    /// By the gate's fingerprint.
    joined: Mutex<BTreeMap<String, joined::Seat>>,
    /// When a stranger last got the user's attention.
    knocked: Mutex<Option<Instant>>,
}

/// The gates that a desk has to do with. It holds no token.
#[derive(Serialize, Deserialize, Type)]
#[non_exhaustive]
pub struct Gates {
    /// The one that it can run.
    pub own: OwnGate,
    /// Those at which it is an agent.
    pub joined: Vec<JoinedGate>,
}

impl Desk {
    /// The gates as this process has them.
    pub fn gates(&self) -> Result<Gates> {
        Ok(Gates { own: self.own_gate()?, joined: self.joined_gates() })
    }

    /// Takes up the app's gates, and then keeps all gates told of the vault.
    pub(crate) async fn keep_gates(self) {
        let mut events = self.events();
        if self.0.face == Face::App {
            self.reopen_gate().await;
            if let Err(error) = self.run(Self::rejoin_gates).await {
                eprintln!("trustdesk: cannot take up the joined gates: {error}");
            }
        }
        loop {
            match events.recv().await {
                Ok(Event::Changed { area: Area::Vault }) | Err(RecvError::Lagged(_)) => {
                    self.server().inspect(|server| server.vault_changed());
                    // An agent whose key was sealed away may be able to sign now.
                    lock(&self.0.gates.joined).values().for_each(|seat| seat.agent.retry_now());
                }
                Ok(_) => {}
                Err(RecvError::Closed) => return,
            }
        }
    }

    /// Ends all listening and dialling, and changes nothing that is remembered.
    pub(crate) fn drop_gates(&self) {
        *lock(&self.0.gates.own) = own::Own::Off;
        lock(&self.0.gates.joined).clear();
    }
}

impl From<gate::Error> for Error {
    fn from(error: gate::Error) -> Self {
        use gate::Refusal::{AlreadyUnsealed, BadQuestion, Internal, NoVault};
        match error {
            // Nobody said no to these.
            gate::Error::Refused(BadQuestion | NoVault | AlreadyUnsealed | Internal) => {
                Self::failed(error)
            }
            gate::Error::Refused(_) | gate::Error::WrongCertificate => Self::refused(error),
            _ => Self::failed(error),
        }
    }
}

fn parse_url(typed: &str) -> Result<gate::Url> {
    typed.parse().map_err(Error::failed)
}
