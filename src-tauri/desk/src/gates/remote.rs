//! What a command may ask of the serving desk's gates.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{FellowAgent, Gates};
use crate::keys::Passphrase;
use crate::socket::Call;
use crate::{Client, Desk, Result};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GateCall {
    Status,
    /// The store has a new revocation.
    Revoked,
    Unseal(String, Passphrase),
    Agents(String),
    Invite(Option<String>),
    RevokeAgent(String, String),
}

impl Desk {
    pub(crate) async fn reply_about_gates(&self, call: GateCall) -> Result<Value> {
        // Choosing who answers is as good as answering.
        if matches!(call, GateCall::Invite(_) | GateCall::RevokeAgent(..)) {
            self.run(Self::check_command_may_answer).await?;
        }
        Ok(match call {
            GateCall::Status => json!(self.run(Self::gates).await?),
            GateCall::Revoked => json!(self.run(Self::end_revoked_sessions).await?),
            GateCall::Unseal(gate, passphrase) => {
                json!(self.unseal_gate(&gate, &passphrase).await?)
            }
            GateCall::Agents(gate) => json!(self.fellow_agents(&gate).await?),
            GateCall::Invite(gate) => json!(self.invite_agent(gate.as_deref()).await?),
            GateCall::RevokeAgent(gate, key) => json!(self.revoke_fellow_agent(&gate, &key).await?),
        })
    }
}

impl Client {
    /// See [`Desk::gates`].
    pub fn gates(self) -> Result<Gates> {
        self.call(&Call::Gate(GateCall::Status), drop)
    }

    /// See [`Desk::unseal_gate`].
    pub fn unseal_gate(self, gate: String, passphrase: Passphrase) -> Result<()> {
        self.call(&Call::Gate(GateCall::Unseal(gate, passphrase)), drop)
    }

    /// See [`Desk::fellow_agents`].
    pub fn fellow_agents(self, gate: String) -> Result<Vec<FellowAgent>> {
        self.call(&Call::Gate(GateCall::Agents(gate)), drop)
    }

    /// See [`Desk::invite_agent`]. Only a desk that takes answers this way does it.
    pub fn invite_agent(self, gate: Option<String>) -> Result<String> {
        self.call(&Call::Gate(GateCall::Invite(gate)), drop)
    }

    /// See [`Desk::revoke_fellow_agent`]. Only a desk that takes answers this way does it.
    pub fn revoke_fellow_agent(self, gate: String, fingerprint: String) -> Result<()> {
        self.call(&Call::Gate(GateCall::RevokeAgent(gate, fingerprint)), drop)
    }
}
