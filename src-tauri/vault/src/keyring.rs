//! The root key's place in the system's keyring: one entry for each vault.
//!
//! Nothing is remembered between calls, so a keyring that starts late is found by the next one.

#[cfg_attr(target_os = "linux", path = "keyring/secret_service.rs")]
#[cfg_attr(not(target_os = "linux"), path = "keyring/native.rs")]
mod backend;

use std::{sync::mpsc, thread, time::Duration};

use base64ct::{Base64, Encoding};
use zeroize::Zeroizing;

use crate::{
    Result,
    cipher::{CipherKey, KEY_LEN, wiping_stack},
    header::Header,
};

const SERVICE: &str = "trustdesk";
/// Time for a person to answer the keyring's own unlock prompt.
const TIMEOUT: Duration = Duration::from_secs(120);

/// Which keyring a vault talks to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Keyring {
    /// The user's own.
    System,
    /// The Secret Service on the D-Bus at this address.
    #[cfg(target_os = "linux")]
    OnBus(String),
    /// None: every use of it reports [`KeyringError::Absent`].
    Disabled,
}

/// Why the keyring did not take or give the root key.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum KeyringError {
    #[error("no keyring service is running; start one, or use a passphrase")]
    Absent,
    #[error("the keyring service has no default keyring; create one, or use a passphrase")]
    NotSetUp,
    #[error("the keyring is locked; unlock it and try again")]
    Locked,
    #[error("the keyring has no key for this vault; use the passphrase, or restore a backup")]
    Empty,
    #[error("the keyring's key does not fit this vault; use the passphrase, or restore a backup")]
    WrongKey,
    #[error("the keyring did not answer in time; look for its unlock prompt and try again")]
    TimedOut,
    #[error("the keyring failed ({0}); try again, or use a passphrase")]
    Failed(String),
}

impl Keyring {
    /// Returns the root key only if it is the one that `header` was made with.
    pub(crate) fn load(&self, header: &Header) -> Result<CipherKey> {
        let text = self.call(&header.vault_id, backend::load)?;
        let mut root = CipherKey::filled_by(|key| match Base64::decode(&*text, key) {
            Ok(decoded) if decoded.len() == KEY_LEN => Ok(()),
            _ => Err(KeyringError::WrongKey.into()),
        })?;
        if header.accepts(&mut root)? { Ok(root) } else { Err(KeyringError::WrongKey.into()) }
    }

    /// Reads the key back too: a vault is about to depend on it.
    pub(crate) fn store(&self, header: &Header, root: &mut CipherKey) -> Result<()> {
        // As text, because some keyrings mangle anything else.
        let text = root.expose(|key| Zeroizing::new(Base64::encode_string(key)))?;
        self.call(&header.vault_id, move |keyring, id| backend::store(keyring, id, &text))?;
        self.load(header).map(drop)
    }

    pub(crate) fn remove(&self, header: &Header) -> Result<()> {
        match self.call(&header.vault_id, backend::remove) {
            Ok(()) | Err(KeyringError::Empty) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Keyring calls have no time limit of their own, so each runs on a thread that can be left
    /// behind. That also keeps them clear of any async runtime on the caller's thread.
    fn call<T: Send + 'static>(
        &self,
        vault_id: &str,
        request: impl FnOnce(&Self, &str) -> Result<T, KeyringError> + Send + 'static,
    ) -> Result<T, KeyringError> {
        if matches!(self, Self::Disabled) {
            return Err(KeyringError::Absent);
        }
        let (keyring, vault_id) = (self.clone(), vault_id.to_owned());
        let (reply, answer) = mpsc::channel();
        thread::Builder::new()
            .spawn(move || drop(reply.send(wiping_stack(|| request(&keyring, &vault_id)))))
            .map_err(|error| KeyringError::Failed(error.to_string()))?;
        answer.recv_timeout(TIMEOUT).map_err(|error| match error {
            mpsc::RecvTimeoutError::Timeout => KeyringError::TimedOut,
            mpsc::RecvTimeoutError::Disconnected => KeyringError::Failed("no reply".to_owned()),
        })?
    }
}
