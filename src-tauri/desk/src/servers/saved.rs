//! The servers that are pinned by identity.

use std::collections::{HashMap, HashSet};

use inbox::Text;
use serde::{Deserialize, Serialize};
use specta::Type;
use store::Saved;
use xftp::{Address, Password};

use super::{Conclusion, Verification};
use crate::{Area, Desk, Error, ErrorKind, Result, lock};

/// What is stored, under the server's hosts and port.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Pin {
    /// With the identity, and without a password.
    pub(super) address: String,
    pub(super) has_password: bool,
    /// The fingerprint of the leaf certificate when the identity was last proved.
    pub(super) leaf: String,
    pub(super) last: LastCheck,
}

impl Saved for Pin {
    const KIND: &'static str = "xftp-server";
}

/// A saved server's latest check.
#[derive(Clone, Debug, Serialize, Deserialize, Type)]
#[non_exhaustive]
pub struct LastCheck {
    /// When, in Unix seconds.
    pub at: i64,
    /// Its result.
    #[serde(flatten)]
    pub conclusion: Conclusion,
}

/// A saved server as a face shows it.
#[derive(Clone, Debug, Serialize, Type)]
#[non_exhaustive]
pub struct SavedServer {
    /// Its hosts and port.
    pub name: Text,
    /// Its address, without a password.
    pub address: Text,
    /// Whether the vault holds a password for it.
    pub has_password: bool,
    /// Its latest check.
    pub last: LastCheck,
    /// Whether this desk is checking it right now.
    pub checking: bool,
}

/// What this process knows beyond the store, by address.
#[derive(Default)]
pub(crate) struct Servers {
    pub(super) checking: HashSet<String>,
    pub(super) latest: HashMap<String, Verification>,
}

impl Desk {
    /// The saved servers, by name.
    pub fn servers(&self) -> Result<Vec<SavedServer>> {
        let pins = self.store().saved::<Pin>()?;
        let state = lock(&self.0.servers);
        let show = |(name, pin): (String, Pin)| SavedServer {
            name: name.into(),
            checking: state.checking.contains(&pin.address),
            address: pin.address.into(),
            has_password: pin.has_password,
            last: pin.last,
        };
        Ok(pins.into_iter().map(show).collect())
    }

    /// All of the latest check that this process made of a saved server's address.
    pub fn latest_verification(&self, address: &str) -> Option<Verification> {
        lock(&self.0.servers).latest.get(address).cloned()
    }

    /// Removes a server, named by its address, its name or one of its hosts, and its password.
    pub fn forget_server(&self, typed: &str) -> Result<()> {
        let (typed, as_address) = (typed.trim().to_lowercase(), typed.parse::<Address>().ok());
        let mut pins = self.store().saved::<Pin>()?;
        pins.retain(|(name, pin)| {
            let is_meant = |saved: Address| match &as_address {
                Some(address) => overlap(address, &saved),
                None => {
                    *name == typed || saved.hosts().iter().any(|host| host.to_string() == typed)
                }
            };
            pin.address.parse().is_ok_and(is_meant)
        });
        let [(name, pin)] = &pins[..] else {
            return Err(Error::failed(format!(
                "{} saved servers match that. Name one as `trustdesk xftp list` does",
                pins.len()
            )));
        };
        if pin.has_password {
            self.with_vault(|vault| vault.remove_secret(&secret_name(name)))?;
        }
        self.store().remove_saved::<Pin>(name)?;
        lock(&self.0.servers).latest.remove(&pin.address);
        self.changed(Area::Servers);
        Ok(())
    }

    /// The saved servers that share a host and the port with `address`.
    pub(super) fn pins_at(&self, address: &Address) -> Result<Vec<(Address, Pin)>> {
        let pins = self
            .store()
            .saved::<Pin>()?
            .into_iter()
            .filter_map(|(_, pin)| Some((pin.address.parse().ok()?, pin)));
        Ok(pins.filter(|(saved, _)| overlap(address, saved)).collect())
    }

    /// Returns whether it could: a check needs no password, so a sealed vault does not fail one.
    pub(super) fn keep_password(&self, address: &Address, password: &Password) -> Result<bool> {
        match self.with_vault(|vault| {
            vault.set_secret(&secret_name(&address.location()), password.expose().as_bytes())
        }) {
            Err(error) if error.kind == ErrorKind::Sealed => Ok(false),
            kept => kept.map(|()| true),
        }
    }
}

fn overlap(one: &Address, other: &Address) -> bool {
    one.port() == other.port() && one.hosts().iter().any(|host| other.hosts().contains(host))
}

fn secret_name(location: &str) -> String {
    format!("the XFTP server {location}")
}
