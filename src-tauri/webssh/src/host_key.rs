use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use sha2::{Digest, Sha256};

use crate::Error;

/// A host key, as the gateway reports it. Its type and fingerprint are taken from its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostKey {
    algorithm: String,
    blob: Vec<u8>,
}

impl HostKey {
    /// The key's type, such as `ssh-ed25519`.
    pub fn algorithm(&self) -> &str {
        &self.algorithm
    }

    /// The key in SSH's wire format. Only the type at its start has been parsed.
    pub fn blob(&self) -> &[u8] {
        &self.blob
    }

    /// Computed here, not copied from the gateway.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint(Sha256::digest(&self.blob).into())
    }

    pub(crate) fn from_base64(text: &str) -> Result<Self, Error> {
        let malformed = || Error::protocol("a malformed host key");
        let blob = STANDARD.decode(text).map_err(|_| malformed())?;
        let algorithm = leading_name(&blob).ok_or_else(malformed)?.to_owned();
        Ok(Self { algorithm, blob })
    }
}

/// The SHA-256 of a host key. It displays as OpenSSH's does, without the gateway's padding.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint([u8; 32]);

impl Fingerprint {
    /// The digest itself.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        text.strip_prefix("SHA256:")
            .and_then(|base64| STANDARD_NO_PAD.decode(base64.trim_end_matches('=')).ok())
            .and_then(|digest| digest.try_into().ok())
            .map(Self)
            .ok_or_else(|| Error::protocol("a malformed fingerprint"))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SHA256:{}", STANDARD_NO_PAD.encode(self.0))
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Why the gateway went on with the login. Unless we were asked, this is the first chance to hold
/// the key against a store of our own, and to hang up.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// `hostkey:verified` from the client: we were asked, and approved this key.
    Approved(HostKey),
    /// `hostkey:verified` from the server: the key is in the gateway's own store.
    KnownToGateway {
        /// The key's type, as the gateway claims.
        algorithm: String,
        /// As the gateway claims.
        fingerprint: Fingerprint,
    },
    /// `hostkey:alert`: the gateway does not know the key, and its policy lets it through.
    LetThrough {
        /// The key's type, as the gateway claims.
        algorithm: String,
        /// As the gateway claims.
        fingerprint: Fingerprint,
    },
    /// The gateway checked nothing, and does not say which key it met.
    Nothing,
}

/// Whether SSH allows `name` for an algorithm, which also makes it safe to show.
pub(crate) fn is_algorithm(name: &str) -> bool {
    (1..=64).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-.@_".contains(&byte))
}

fn leading_name(blob: &[u8]) -> Option<&str> {
    let (length, rest) = blob.split_first_chunk()?;
    let (name, key) = rest.split_at_checked(u32::from_be_bytes(*length).try_into().ok()?)?;
    str::from_utf8(name).ok().filter(|name| is_algorithm(name) && !key.is_empty())
}
