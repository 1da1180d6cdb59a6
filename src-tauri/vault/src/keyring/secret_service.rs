//! The freedesktop Secret Service, which GNOME Keyring, KWallet and KeePassXC provide.

use std::collections::HashMap;

use secret_service::{
    EncryptionType, Error,
    blocking::{Collection, Item, SecretService},
};
use zbus::{DBusError, blocking::connection::Builder};
use zeroize::Zeroizing;

use super::{Keyring, KeyringError, SERVICE};

type Result<T> = std::result::Result<T, KeyringError>;

pub(super) fn load(keyring: &Keyring, vault_id: &str) -> Result<Zeroizing<Vec<u8>>> {
    let service = connect(keyring)?;
    find(&service, vault_id)?.get_secret().map(Zeroizing::new).map_err(explain)
}

pub(super) fn store(keyring: &Keyring, vault_id: &str, text: &str) -> Result<()> {
    let service = connect(keyring)?;
    let (label, replace) = ("Trustdesk vault key", true);
    unlocked_default(&service)?
        .create_item(label, attributes(vault_id), text.as_bytes(), replace, "text/plain")
        .map(drop)
        .map_err(explain)
}

pub(super) fn remove(keyring: &Keyring, vault_id: &str) -> Result<()> {
    let service = connect(keyring)?;
    find(&service, vault_id)?.delete().map_err(explain)
}

fn connect(keyring: &Keyring) -> Result<SecretService<'static>> {
    let builder = match keyring {
        Keyring::OnBus(address) => Builder::address(address.as_str()),
        _ => Builder::session(),
    };
    let bus = builder.and_then(Builder::build).map_err(|_| KeyringError::Absent)?;
    // An encrypted session keeps the key out of the bus daemon and of our own message buffers.
    SecretService::connect_with_existing(EncryptionType::Dh, bus).map_err(explain)
}

fn find<'a>(service: &'a SecretService<'a>, vault_id: &str) -> Result<Item<'a>> {
    let search = || -> Result<_> {
        let mut found = service.search_items(attributes(vault_id)).map_err(explain)?;
        if let Some(item) = found.unlocked.pop() {
            return Ok(Some(item));
        }
        let Some(item) = found.locked.pop() else { return Ok(None) };
        item.unlock().map_err(explain)?;
        Ok(Some(item))
    };
    if let Some(item) = search()? {
        return Ok(item);
    }
    // Some services hide the items of a locked keyring, so only an unlocked one counts as empty.
    unlocked_default(service)?;
    search()?.ok_or(KeyringError::Empty)
}

/// Never falls back on another collection: the "session" one is lost at logout.
fn unlocked_default<'a>(service: &'a SecretService<'a>) -> Result<Collection<'a>> {
    let collection = service.get_default_collection().map_err(explain)?;
    if collection.is_locked().map_err(explain)? {
        collection.unlock().map_err(explain)?;
    }
    Ok(collection)
}

fn attributes(vault_id: &str) -> HashMap<&str, &str> {
    HashMap::from([("service", SERVICE), ("vault", vault_id)])
}

fn explain(error: Error) -> KeyringError {
    let name = match &error {
        Error::Unavailable => return KeyringError::Absent,
        Error::NoResult => return KeyringError::NotSetUp,
        Error::Locked | Error::Prompt => return KeyringError::Locked,
        Error::Zbus(zbus::Error::MethodError(name, ..)) => name.to_string(),
        Error::ZbusFdo(error) => error.name().to_string(),
        _ => String::new(),
    };
    match name.strip_prefix("org.freedesktop.") {
        Some("DBus.Error.ServiceUnknown" | "DBus.Error.NameHasNoOwner") => KeyringError::Absent,
        Some("Secret.Error.IsLocked") => KeyringError::Locked,
        _ => KeyringError::Failed(error.to_string()),
    }
}
