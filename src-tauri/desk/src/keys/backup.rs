//! The vault and the store in one encrypted file.

use std::path::Path;

use inbox::{Decider, Filter, Outcome, Text};
use serde::Serialize;
use specta::Type;
use store::Store;
use vault::{Backup, IfExists};

use super::sealing::protected;
use super::{Passphrase, VaultState};
use crate::files::read_file;
use crate::{Area, Client, Desk, Error, ErrorKind, Face, Result, save_file};

/// What a restore did.
#[derive(Clone, Debug, Serialize, Type)]
#[non_exhaustive]
pub struct Restored {
    /// How many keys the vault holds now.
    pub keys: usize,
    /// The files that hold what was here before.
    pub set_aside: Vec<Text>,
}

impl Desk {
    /// Writes a backup. known_hosts is ssh's own, and not part of it.
    pub fn backup(
        &self,
        file: &Path,
        passphrase: &Passphrase,
        overwrite: bool,
        by: Decider,
    ) -> Result<()> {
        let (passphrase, store) = (passphrase.for_vault()?, self.store().image()?);
        let backup = match self.vault_status()?.state {
            VaultState::Missing => self.sealed_vault().backup(&passphrase, &store)?,
            _ => self.with_vault(|vault| vault.backup(&passphrase, &store))?,
        };
        save_file(file, &backup, overwrite)?;
        self.record_vault_deed("Back up", self.home().shorten(file), None, by)
    }

    /// Puts a backup in place of the vault and the store. Where there is a vault or any activity
    /// already, that is a conflict unless `replace` is set; even then it is only set aside.
    ///
    /// The restored vault opens with the keyring, if there is one, and with the passphrase in
    /// `TRUSTDESK_PASSPHRASE_FILE` or else that of the backup.
    pub fn restore(
        &self,
        file: &Path,
        passphrase: &Passphrase,
        replace: bool,
        by: Decider,
    ) -> Result<Restored> {
        if self.0.face == Face::Command && Client::connect(self.home()).is_ok() {
            return Err(Error::failed(
                "Trustdesk is running. Quit it first, or restore in its Settings",
            ));
        }
        let mut backup =
            Backup::open(&read_file(file, Backup::MAX_LEN)?, &passphrase.for_vault()?)?;
        // Opening it checks it and migrates it, before anything here is touched.
        let scratch = tempfile::tempdir_in(self.home().data())
            .map_err(Error::io("write in", self.home().data()))?;
        save_file(&scratch.path().join("store.db"), backup.attachment(), false)?;
        let incoming = Store::open(&scratch.path().join("store.db"))?;

        let has_vault =
            !self.vault_status().is_ok_and(|status| status.state == VaultState::Missing);
        let in_use = has_vault || !self.activity(&Filter::default(), None, 1)?.is_empty();
        if in_use && !replace {
            return Err(Error::new(
                ErrorKind::Conflict,
                "Trustdesk holds keys or activity here already. Restoring would set them aside",
            ));
        }
        let mut set_aside = Vec::new();
        if in_use {
            let name = format!("store-replaced-{}.db", jiff::Timestamp::now().as_millisecond());
            set_aside.push(self.home().data().join(name));
            save_file(&set_aside[0], &self.store().image()?, false)?;
        }

        let vault_passphrase = Passphrase::from_env()?.unwrap_or_else(|| passphrase.clone());
        set_aside.extend(protected(
            &mut self.keeper().vault,
            Some(&vault_passphrase),
            |vault, protection| vault.restore(&mut backup, protection, IfExists::SetAside),
        )?);
        self.close_all(Outcome::Interrupted, Decider::Nobody, |_| true);
        // A backup must not open what is shut here, nor trust what has been replaced.
        self.keep_command_answers_in(&incoming)?;
        self.keep_switch_in(&incoming)?;
        self.keep_wyseman_pins_in(&incoming)?;
        self.keep_xftp_pins_in(&incoming)?;
        if in_use {
            self.keep_left_gates_out_of(&incoming)?;
        }
        self.store().replace_with(&incoming)?;
        self.end_revoked_sessions()?;
        self.retake_seats()?;
        self.store().interrupt_open_records()?;

        self.record_vault_deed("Restore", self.home().shorten(file), None, by)?;
        self.changed(Area::Settings);
        self.changed(Area::Servers);
        Ok(Restored {
            keys: self.keys()?.len(),
            set_aside: set_aside.iter().map(|path| self.home().shorten(path)).collect(),
        })
    }
}
