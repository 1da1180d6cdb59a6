//! Keys and certificates, made by `openssl` as a real server makes them.

use std::path::{Path, PathBuf};
use std::{fs, process::Command, sync::Arc};

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::signature::Ed25519KeyPair;
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use rustls::sign::CertifiedKey;

use super::{Algorithm, Result};

/// A chain, leaf first, and the key that signs for it.
pub(super) struct Credentials {
    pub(super) chain: Vec<CertificateDer<'static>>,
    pub(super) key: LeafKey,
}

impl Credentials {
    pub(super) fn key_hash(&self) -> Vec<u8> {
        digest(&SHA256, &self.chain[1]).as_ref().to_vec()
    }
}

#[derive(Clone, Debug)]
pub(super) enum LeafKey {
    Ed448(Arc<ed448_goldilocks::SigningKey>),
    Ed25519(Arc<Ed25519KeyPair>),
}

impl LeafKey {
    pub(super) fn sign(&self, message: &[u8]) -> Vec<u8> {
        match self {
            Self::Ed448(key) => key.sign_raw(message).to_bytes().to_vec(),
            Self::Ed25519(key) => key.sign(message).as_ref().to_vec(),
        }
    }

    fn from_pkcs8(der: &[u8]) -> Result<Self> {
        // OpenSSL writes 16 bytes of header and then the seed.
        Ok(match der.get(16..).ok_or("the leaf's key is cut short")? {
            seed if seed.len() == 57 => Self::Ed448(Arc::new(seed.try_into()?)),
            _ => Self::Ed25519(Arc::new(Ed25519KeyPair::from_pkcs8_maybe_unchecked(der)?)),
        })
    }
}

pub(super) struct KeyFolder {
    path: PathBuf,
    algorithm: Algorithm,
}

impl KeyFolder {
    pub(super) fn open(path: &Path, algorithm: Algorithm) -> Result<Self> {
        fs::create_dir_all(path)?;
        fs::write(path.join("openssl.cnf"), include_str!("openssl.cnf"))?;
        Ok(Self { path: path.to_owned(), algorithm })
    }

    /// Loads the chain, after making whichever of its certificates are missing.
    pub(super) fn credentials(&self, length: u8, new_leaf: bool) -> Result<Credentials> {
        let names: &[&str] = match length {
            2 => &["leaf", "identity"],
            3 => &["leaf", "identity", "root"],
            _ => &["leaf", "identity", "intermediate", "root"],
        };
        let key_kind = match self.algorithm {
            Algorithm::Ed448 => "ed448",
            Algorithm::Ed25519 => "ed25519",
        };
        let (mut chain, mut issuer) = (Vec::new(), None);
        for &name in names.iter().rev() {
            if self.certificate(name).is_err() || (new_leaf && name == "leaf") {
                self.issue(name, key_kind, issuer)?;
            }
            chain.insert(0, self.certificate(name)?);
            issuer = Some(name);
        }
        Ok(Credentials { chain, key: LeafKey::from_pkcs8(self.key("leaf")?.secret_der())? })
    }

    /// An ordinary certificate that has nothing to do with the identity.
    pub(super) fn web_certificate(&self) -> Result<Arc<CertifiedKey>> {
        self.issue("web", "ec -pkeyopt ec_paramgen_curve:P-256", None)?;
        let (chain, key) = (vec![self.certificate("web")?], self.key("web")?);
        Ok(Arc::new(CertifiedKey::from_der(chain, key, &default_provider())?))
    }

    fn issue(&self, name: &str, key_kind: &str, issuer: Option<&str>) -> Result<()> {
        let (profile, subject) = match name {
            "leaf" | "web" => ("leaf", "/CN=localhost".to_owned()),
            "identity" => ("authority", "/CN=SMP server CA/O=SimpleX".to_owned()),
            _ => ("authority", format!("/CN={name}")),
        };
        let mut arguments = format!(
            "req -x509 -config openssl.cnf -extensions {profile} -days 999999 -noenc \
             -newkey {key_kind} -keyout {name}.key -out {name}.crt"
        );
        if let Some(issuer) = issuer {
            arguments += &format!(" -CA {issuer}.crt -CAkey {issuer}.key");
        }
        let output = Command::new("openssl")
            .current_dir(&self.path)
            .args(arguments.split(' '))
            .args(["-subj", &subject])
            .output()
            .map_err(|error| format!("could not run openssl ({error}); install OpenSSL 3"))?;
        if !output.status.success() {
            return Err(format!("openssl: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        Ok(())
    }

    fn certificate(&self, name: &str) -> Result<CertificateDer<'static>> {
        Ok(CertificateDer::from_pem_file(self.path.join(format!("{name}.crt")))?)
    }

    fn key(&self, name: &str) -> Result<PrivateKeyDer<'static>> {
        Ok(PrivateKeyDer::from_pem_file(self.path.join(format!("{name}.key")))?)
    }
}
