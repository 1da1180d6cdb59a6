//! A real server's TLS 1.3 settings, as far as rustls has them.

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use rustls::crypto::aws_lc_rs::{cipher_suite, default_provider, kx_group};
use rustls::crypto::tls13::{Hkdf, HkdfExpander, OkmBlock};
use rustls::crypto::{CipherSuiteCommon, hmac};
use rustls::server::{ClientHello, NoServerSessionStorage, ResolvesServerCert};
use rustls::sign::{CertifiedKey, Signer, SigningKey};
use rustls::{ServerConfig, SignatureAlgorithm, SignatureScheme};
use rustls::{SupportedCipherSuite, Tls13CipherSuite};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::server::TlsStream;

use super::keys::{Credentials, LeafKey};
use super::{Behaviour, Result};

pub(super) use tokio_rustls::TlsAcceptor as Acceptor;

pub(super) fn acceptor(
    identity: &Credentials,
    web: Option<Arc<CertifiedKey>>,
    behaviour: Behaviour,
) -> Result<Acceptor> {
    let mut provider = default_provider();
    provider.kx_groups = vec![kx_group::X25519];
    provider.cipher_suites = vec![SupportedCipherSuite::Tls13(&CHACHA20)];
    if web.is_some() {
        provider.cipher_suites.push(SupportedCipherSuite::Tls13(&AES_256));
    }
    let identity = CertifiedKey::new(identity.chain.clone(), Arc::new(identity.key.clone()));
    let mut config = ServerConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(Certificates { identity: Arc::new(identity), web }));
    config.alpn_protocols = match behaviour {
        Behaviour::Old => vec!["xftp/1".into()],
        _ => vec!["xftp/1".into(), "h2".into(), "http/1.1".into()],
    };
    config.session_storage = Arc::new(NoServerSessionStorage {});
    config.send_tls13_tickets = 0;
    Ok(Arc::new(config).into())
}

/// Accepts a connection, and gives its session id too.
pub(super) async fn accept<S: AsyncRead + AsyncWrite + Unpin>(
    acceptor: &Acceptor,
    socket: S,
) -> Result<(TlsStream<S>, Vec<u8>)> {
    let accept = async { Ok((acceptor.accept(socket).await?, FINISHED.with(RefCell::take))) };
    FINISHED.scope(RefCell::default(), accept).await
}

#[derive(Debug)]
struct Certificates {
    identity: Arc<CertifiedKey>,
    web: Option<Arc<CertifiedKey>>,
}

impl ResolvesServerCert for Certificates {
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(hello.server_name().and(self.web.as_ref()).unwrap_or(&self.identity).clone())
    }
}

impl SigningKey for LeafKey {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        offered.contains(&self.scheme()).then(|| Box::new(self.clone()) as _)
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        match self {
            Self::Ed448(_) => SignatureAlgorithm::ED448,
            Self::Ed25519(_) => SignatureAlgorithm::ED25519,
        }
    }
}

impl Signer for LeafKey {
    fn sign(&self, message: &[u8]) -> std::result::Result<Vec<u8>, rustls::Error> {
        Ok(LeafKey::sign(self, message))
    }

    fn scheme(&self) -> SignatureScheme {
        match self {
            Self::Ed448(_) => SignatureScheme::ED448,
            Self::Ed25519(_) => SignatureScheme::ED25519,
        }
    }
}

tokio::task_local! {
    /// The last Finished value computed in a handshake, which is the one expected of the client.
    static FINISHED: RefCell<Vec<u8>>;
}

static CHACHA20: LazyLock<Tls13CipherSuite> =
    LazyLock::new(|| watched(cipher_suite::TLS13_CHACHA20_POLY1305_SHA256));
static AES_256: LazyLock<Tls13CipherSuite> =
    LazyLock::new(|| watched(cipher_suite::TLS13_AES_256_GCM_SHA384));

fn watched(suite: SupportedCipherSuite) -> Tls13CipherSuite {
    let suite = suite.tls13().expect("only TLS 1.3 suites are watched");
    Tls13CipherSuite {
        common: CipherSuiteCommon { ..suite.common },
        hkdf_provider: Box::leak(Box::new(WatchFinished(suite.hkdf_provider))),
        ..*suite
    }
}

/// Notes Finished values as rustls computes them. The client decrypts its own record instead, so
/// the two sides come to the session id by different roads.
struct WatchFinished(&'static dyn Hkdf);

impl Hkdf for WatchFinished {
    fn hmac_sign(&self, key: &OkmBlock, message: &[u8]) -> hmac::Tag {
        let tag = self.0.hmac_sign(key, message);
        FINISHED.with(|finished| finished.replace(tag.as_ref().to_vec()));
        tag
    }

    fn extract_from_zero_ikm(&self, salt: Option<&[u8]>) -> Box<dyn HkdfExpander> {
        self.0.extract_from_zero_ikm(salt)
    }

    fn extract_from_secret(&self, salt: Option<&[u8]>, secret: &[u8]) -> Box<dyn HkdfExpander> {
        self.0.extract_from_secret(salt, secret)
    }

    fn expander_for_okm(&self, okm: &OkmBlock) -> Box<dyn HkdfExpander> {
        self.0.expander_for_okm(okm)
    }
}
