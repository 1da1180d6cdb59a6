//! What a command may ask of the serving desk's vault. No call takes a private key in or out, or
//! signs: a command that does those must open the vault for itself.

use inbox::Decider;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{KeyInfo, KeyType, Passphrase, VaultStatus};
use crate::socket::Call;
use crate::{Client, Desk, Result};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum VaultCall {
    Status,
    Unseal(Option<Passphrase>),
    Seal,
    Generate(String, KeyType),
    Remove(String, bool),
}

impl Desk {
    pub(crate) fn reply_about_vault(&self, call: VaultCall) -> Result<Value> {
        match call {
            VaultCall::Status => {}
            VaultCall::Unseal(passphrase) => self.unseal(passphrase.as_ref())?,
            VaultCall::Seal => self.seal(),
            VaultCall::Generate(name, key_type) => {
                return Ok(json!(self.generate_key(&name, key_type, Decider::Command)?));
            }
            VaultCall::Remove(key, force) => {
                return self.remove_key(&key, force, Decider::Command).map(|()| Value::Null);
            }
        }
        Ok(json!(self.vault_status()?))
    }
}

impl Client {
    /// The vault as the serving desk has it.
    pub fn vault_status(self) -> Result<VaultStatus> {
        self.call(&Call::Vault(VaultCall::Status), drop)
    }

    /// See [`Desk::unseal`].
    pub fn unseal(self, passphrase: Option<&Passphrase>) -> Result<VaultStatus> {
        self.call(&Call::Vault(VaultCall::Unseal(passphrase.cloned())), drop)
    }

    /// See [`Desk::seal`].
    pub fn seal(self) -> Result<VaultStatus> {
        self.call(&Call::Vault(VaultCall::Seal), drop)
    }

    /// See [`Desk::generate_key`].
    pub fn generate_key(self, name: &str, key_type: KeyType) -> Result<KeyInfo> {
        self.call(&Call::Vault(VaultCall::Generate(name.into(), key_type)), drop)
    }

    /// See [`Desk::remove_key`].
    pub fn remove_key(self, key: &str, force: bool) -> Result<()> {
        self.call(&Call::Vault(VaultCall::Remove(key.into(), force)), drop)
    }
}
