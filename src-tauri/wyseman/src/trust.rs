//! Which servers are believed.

use std::sync::Arc;
use std::{fmt, io};

use inbox::inert;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{Resumption, verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, OtherError, RootCertStore,
    SignatureScheme,
};
use tokio_rustls::TlsConnector;

use crate::certificate::key_info;
use crate::{Certificate, Error, Fingerprint, InputError};

const MAX_AUTHORITY_BYTES: usize = 1 << 20;

/// How a server must prove itself, on both of its ports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Trust {
    /// A certificate for its name, from an authority that the system trusts.
    SystemRoots,
    /// A certificate for its name, from this authority and no other.
    Authority(Authority),
    /// This key, whatever its certificate says of names, dates and issuers.
    Pinned(Fingerprint),
    /// Not at all. Over plain `ws` anyone on the path reads the token, and the server admits
    /// whoever gives a user's name.
    DangerousPlaintext,
}

/// The certificate authorities that a user gave for one server.
#[derive(Clone, Debug)]
pub struct Authority(Arc<RootCertStore>);

/// Why no authority vouches for a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Distrust {
    /// Self-signed, or from an authority that is not trusted here.
    #[error("no trusted authority vouches for it")]
    UnknownIssuer,
    /// Expired, or not valid yet.
    #[error("it is not valid at this date")]
    OutOfDate,
    /// Good, but for another host.
    #[error("it is for another host")]
    WrongName,
}

impl Authority {
    /// Reads one or more certificates in PEM.
    pub fn from_pem(pem: &[u8]) -> Result<Self, InputError> {
        if pem.len() > MAX_AUTHORITY_BYTES {
            return Err(InputError::TooLarge);
        }
        let mut roots = RootCertStore::empty();
        for certificate in CertificateDer::pem_slice_iter(pem) {
            let certificate = certificate.map_err(|_| InputError::Authority)?;
            roots.add(certificate).map_err(|_| InputError::Authority)?;
        }
        if roots.is_empty() {
            return Err(InputError::Authority);
        }
        Ok(Self(Arc::new(roots)))
    }
}

impl Trust {
    /// `None` only for plain text.
    pub(crate) fn connector(&self) -> Result<Option<TlsConnector>, Error> {
        let anchor = match self {
            Self::SystemRoots => Anchor::Roots(system_roots()),
            Self::Authority(Authority(roots)) => Anchor::Roots(roots.clone()),
            Self::Pinned(fingerprint) => Anchor::Key(*fingerprint),
            Self::DangerousPlaintext => return Ok(None),
        };
        let provider = Arc::new(crypto::aws_lc_rs::default_provider());
        let verifier = Verifier { anchor, algorithms: provider.signature_verification_algorithms };
        let mut config = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(tls_error)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth();
        // A resumed handshake shows no certificate, and each port must show its own.
        config.resumption = Resumption::disabled();
        Ok(Some(Arc::new(config).into()))
    }
}

/// Recovers the verifier's [`Refusal`] from the errors that rustls wrapped it in.
pub(crate) fn explain(failure: io::Error) -> Error {
    let Some(cause) = failure.get_ref().and_then(|cause| cause.downcast_ref()) else {
        return tls_error(failure);
    };
    if let rustls::Error::InvalidCertificate(CertificateError::Other(OtherError(other))) = cause
        && let Some(Refusal { certificate, ground }) = other.downcast_ref()
    {
        let certificate = Box::new(certificate.clone());
        return match *ground {
            Ground::Distrusted(reason) => Error::Untrusted { certificate, reason },
            Ground::NotPinned(pinned) => Error::KeyChanged { certificate, pinned },
        };
    }
    tls_error(cause)
}

fn tls_error(cause: impl fmt::Display) -> Error {
    Error::Tls(inert(&cause.to_string()))
}

/// An unreadable root is left out, which can only make verification stricter.
fn system_roots() -> Arc<RootCertStore> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    Arc::new(roots)
}

#[derive(Debug)]
struct Verifier {
    anchor: Anchor,
    algorithms: WebPkiSupportedAlgorithms,
}

#[derive(Debug)]
enum Anchor {
    Roots(Arc<RootCertStore>),
    Key(Fingerprint),
}

#[derive(Debug, thiserror::Error)]
#[error("the certificate was refused")]
struct Refusal {
    certificate: Certificate,
    ground: Ground,
}

#[derive(Debug)]
enum Ground {
    Distrusted(Distrust),
    NotPinned(Fingerprint),
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let certificate = Certificate::parse(leaf).map_err(|_| CertificateError::BadEncoding)?;
        let verdict = match &self.anchor {
            Anchor::Key(pinned) if *pinned == certificate.fingerprint => Ok(()),
            Anchor::Key(pinned) => Err(Ground::NotPinned(*pinned)),
            Anchor::Roots(roots) => ParsedCertificate::try_from(leaf)
                .and_then(|leaf| {
                    let all = self.algorithms.all;
                    verify_server_cert_signed_by_trust_anchor(
                        &leaf,
                        roots,
                        intermediates,
                        now,
                        all,
                    )?;
                    verify_server_name(&leaf, name)
                })
                .map_err(|cause| Ground::Distrusted(distrust(&cause))),
        };
        verdict.map(|()| ServerCertVerified::assertion()).map_err(|ground| {
            CertificateError::Other(OtherError(Arc::new(Refusal { certificate, ground }))).into()
        })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, leaf, signature, &self.algorithms)
    }

    /// Uses the bare key, so that the version 1 certificates of home-made servers can be pinned.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let key = key_info(leaf).map_err(|_| CertificateError::BadEncoding)?.into();
        crypto::verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn distrust(cause: &rustls::Error) -> Distrust {
    use CertificateError::{ExpiredContext, NotValidForNameContext, NotValidYetContext};
    use rustls::Error::InvalidCertificate;
    match cause {
        InvalidCertificate(ExpiredContext { .. } | NotValidYetContext { .. }) => {
            Distrust::OutOfDate
        }
        InvalidCertificate(NotValidForNameContext { .. }) => Distrust::WrongName,
        _ => Distrust::UnknownIssuer,
    }
}
