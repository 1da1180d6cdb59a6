//! A proxy that ends the client's TLS and opens its own to the real server, changing no byte.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, SignatureScheme};
use tokio::io::{copy_bidirectional, duplex};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::session::Server;
use super::{Result, tls};

pub(super) async fn forward(
    socket: TcpStream,
    front: &tls::Acceptor,
    server: &Server,
) -> Result<()> {
    let (mut client, _) = tls::accept(front, socket).await?;
    let asked = client.get_ref().1;
    let mut config = ClientConfig::builder_with_provider(Arc::new(default_provider()))
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(TrustAnyone))
        .with_no_client_auth();
    config.enable_sni = asked.server_name().is_some();
    config.alpn_protocols.extend(asked.alpn_protocol().map(<[u8]>::to_vec));

    let (near, far) = duplex(64 * 1024);
    let relay = async {
        let connector = TlsConnector::from(Arc::new(config));
        let mut upstream = connector.connect("localhost".try_into()?, near).await?;
        Ok(copy_bidirectional(&mut client, &mut upstream).await?)
    };
    tokio::try_join!(relay, server.serve(far)).map(drop)
}

/// The server behind the proxy is in this same process.
#[derive(Debug)]
struct TrustAnyone;

type Verified<T> = std::result::Result<T, Error>;

impl ServerCertVerifier for TrustAnyone {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Verified<ServerCertVerified> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Verified<HandshakeSignatureValid> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Verified<HandshakeSignatureValid> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        use SignatureScheme::{ECDSA_NISTP256_SHA256, ED448, ED25519};
        vec![ED448, ED25519, ECDSA_NISTP256_SHA256]
    }
}
