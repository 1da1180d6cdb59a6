//! What is stored about servers, for all their accounts together.

use serde::{Deserialize, Serialize};
use store::{Saved, Store};
use wyseman::Fingerprint;

use super::account::{Account, Security};
use crate::{Area, Desk, Result};

/// A server that has proved itself before. It is saved under its `host:port`.
#[derive(Serialize, Deserialize)]
pub(super) struct KnownServer {
    /// `None` if it did so by the system's roots. It must then go on doing so, or anyone could
    /// pose as it with a certificate of their own and get a harmless-looking prompt.
    pub(super) pinned: Option<String>,
}

impl Saved for KnownServer {
    const KIND: &'static str = "wyseman-server";
}

impl Desk {
    /// Gives a store that is about to replace ours what servers are known by here. A backup must
    /// not bring back a key that has been replaced since.
    pub(crate) fn keep_wyseman_pins_in(&self, incoming: &Store) -> Result<()> {
        for (server, known) in self.store().saved::<KnownServer>()? {
            incoming.save(&server, &known)?;
        }
        for (name, mut theirs) in incoming.saved::<Account>()? {
            if let Some(ours) = self.saved_as::<Account>(&name)? {
                theirs.security = ours.security;
                incoming.save(&name, &theirs)?;
            }
        }
        Ok(())
    }

    pub(super) fn known_server(&self, account: &Account) -> Result<Option<KnownServer>> {
        self.saved_as(&account.server())
    }

    pub(super) fn pinned_key(&self, account: &Account) -> Result<Option<String>> {
        let pinned = self.known_server(account)?.and_then(|known| known.pinned);
        Ok(pinned.filter(|_| account.security == Security::Usual))
    }

    /// How a new account checks its server. One that other accounts know by an authority is no
    /// stranger, so an impostor there must not get the prompt for a first contact.
    pub(super) fn inherited_security(&self, new: &Account) -> Result<Security> {
        let mut securities =
            self.accounts_at(&new.server())?.into_iter().map(|other| other.security);
        let authority = securities.find(|security| matches!(security, Security::Authority(_)));
        let is_known = self.known_server(new)?.is_some();
        Ok(authority.filter(|_| !is_known).unwrap_or(Security::Usual))
    }

    pub(super) async fn remember_server(
        &self,
        account: &Account,
        pin: Option<Fingerprint>,
    ) -> Result<()> {
        let (server, known) =
            (account.server(), KnownServer { pinned: pin.map(|pin| pin.to_string()) });
        self.run(move |desk| {
            desk.store().save(&server, &known)?;
            desk.changed(Area::Servers);
            Ok(())
        })
        .await
    }

    /// Forgets `server` unless it has an account, and returns whether it did.
    pub(super) fn forget_unused_server(&self, server: &str) -> Result<bool> {
        let is_unused = self.accounts_at(server)?.is_empty();
        Ok(is_unused && self.store().remove_saved::<KnownServer>(server)?)
    }

    fn accounts_at(&self, server: &str) -> Result<Vec<Account>> {
        let accounts = self.store().saved::<Account>()?.into_iter().map(|(_, account)| account);
        Ok(accounts.filter(|account| account.server() == server).collect())
    }
}
