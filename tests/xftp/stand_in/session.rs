//! The server's side of the handshakes and of PING.

use std::{future::poll_fn, sync::Arc};

use aws_lc_rs::agreement::{PrivateKey, X25519};
use bytes::Bytes;
use h2::{RecvStream, SendStream, server::SendResponse};
use http::{HeaderMap, Method, Request, Response};
use rustls::sign::CertifiedKey;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::mpsc;

use super::keys::{Credentials, LeafKey};
use super::{Behaviour, Result, tls};

const BLOCK_SIZE: usize = 16384;
const EARLIER_CHALLENGE: &[u8] = &[0xc1; 32];
const EARLIER_SESSION: &[u8] = &[0x5e; 32];

pub(super) struct Server {
    credentials: Credentials,
    acceptor: tls::Acceptor,
    offers_web: bool,
    behaviour: Behaviour,
}

impl Server {
    pub(super) fn new(
        credentials: Credentials,
        web: Option<Arc<CertifiedKey>>,
        behaviour: Behaviour,
    ) -> Result<Self> {
        let offers_web = web.is_some();
        let acceptor = tls::acceptor(&credentials, web, behaviour)?;
        Ok(Self { credentials, acceptor, offers_web, behaviour })
    }

    pub(super) async fn serve(
        &self,
        mut socket: impl AsyncRead + AsyncWrite + Unpin,
    ) -> Result<()> {
        if self.behaviour == Behaviour::Stall {
            tokio::io::copy(&mut socket, &mut tokio::io::sink()).await?;
            return Ok(());
        }
        let (stream, id) = tls::accept(&self.acceptor, socket).await?;
        let tls = stream.get_ref().1;
        let web = self.offers_web && tls.server_name().is_some();
        let stage = match tls.alpn_protocol() {
            Some(b"h2") if !web => Stage::NotOffered,
            Some(_) => Stage::Hello,
            None => Stage::Commands,
        };
        let mut session = Session { server: self, id, web, stage };

        // h2 moves bytes only while it is asked for the next request, so the two run side by side.
        let mut connection = h2::server::handshake(stream).await?;
        let (queue, mut requests) = mpsc::unbounded_channel();
        let receive = async {
            while let Some(request) = connection.accept().await {
                queue.send(request?)?;
            }
            Ok(())
        };
        let respond = async {
            while let Some((request, responder)) = requests.recv().await {
                session.respond(request, responder).await?;
            }
            Ok(())
        };
        tokio::select! { end = receive => end, end = respond => end }
    }
}

#[derive(Clone, Copy)]
enum Stage {
    NotOffered,
    Hello,
    ClientHandshake,
    Commands,
}

struct Session<'a> {
    server: &'a Server,
    id: Vec<u8>,
    web: bool,
    stage: Stage,
}

impl Session<'_> {
    async fn respond(
        &mut self,
        request: Request<RecvStream>,
        mut responder: SendResponse<Bytes>,
    ) -> Result<()> {
        let (head, mut upload) = request.into_parts();
        if head.method != Method::POST || head.uri.path() != "/" {
            return Err("only POST / is served".into());
        }
        let mut body = Vec::new();
        while let Some(chunk) = upload.data().await.transpose()? {
            upload.flow_control().release_capacity(chunk.len())?;
            body.extend(chunk);
        }
        let mut answer = Bytes::from(self.answer(&head.headers, &body)?);
        let mut download = responder.send_response(Response::new(()), false)?;
        if self.server.behaviour == Behaviour::Endless {
            return pour(download, answer).await;
        }
        // The first frame ends inside the handshake, to catch a client that reads only one.
        download.send_data(answer.split_to(answer.len().min(100)), false)?;
        Ok(download.send_data(answer, true)?)
    }

    fn answer(&mut self, headers: &HeaderMap, body: &[u8]) -> Result<Vec<u8>> {
        let web_hello = self.web && headers.contains_key("xftp-web-hello");
        Ok(match (self.stage, content(body)) {
            (Stage::NotOffered, _) => Vec::new(),
            (_, Some([b'1', 32, rest @ ..])) if web_hello && rest.len() >= 32 => {
                self.handshake(Some(&rest[..32]))?
            }
            (Stage::Hello, _) if self.web && !web_hello => block(b"SESSION"),
            (Stage::Hello, _) if body.is_empty() => self.handshake(None)?,
            (Stage::ClientHandshake, Some([0, 1..=3, 32, key_hash @ ..]))
                if key_hash.starts_with(&self.server.credentials.key_hash())
                    && self.server.behaviour != Behaviour::RefuseHandshake =>
            {
                self.stage = Stage::Commands;
                Vec::new()
            }
            (Stage::Hello | Stage::ClientHandshake, _) => block(b"HANDSHAKE"),
            (Stage::Commands, command) => block(&match self.server.behaviour {
                Behaviour::DropPing => return Err("hanging up on purpose".into()),
                Behaviour::ForeignPong => transmission(EARLIER_SESSION, b"PONG"),
                _ if command == Some(&transmission(&self.id, b"PING")) => {
                    transmission(&self.id, b"PONG")
                }
                _ => transmission(&self.id, b"ERR BLOCK"),
            }),
        })
    }

    fn handshake(&mut self, challenge: Option<&[u8]>) -> Result<Vec<u8>> {
        self.stage = Stage::ClientHandshake;
        let Credentials { chain, key } = &self.server.credentials;
        let (challenge, id) = match (self.server.behaviour, challenge) {
            (Behaviour::Replay, Some(_)) => (Some(EARLIER_CHALLENGE), EARLIER_SESSION),
            (Behaviour::Replay, None) => (None, EARLIER_SESSION),
            _ => (challenge, &self.id[..]),
        };
        let proof = challenge.map(|challenge| key.sign(&[challenge, id].concat()));

        let mut content = vec![0, 1, 0, 3];
        content.extend(short(id));
        content.push(chain.len() as u8);
        content.extend(chain.iter().flat_map(|certificate| large(certificate)));
        content.extend(large(&signed_session_key(key)?));
        content.extend(short(&proof.unwrap_or_default()));
        Ok(block(&content))
    }
}

/// Sends the same bytes again and again, as fast as the client takes them.
async fn pour(mut download: SendStream<Bytes>, bytes: Bytes) -> Result<()> {
    loop {
        download.reserve_capacity(bytes.len());
        poll_fn(|context| download.poll_capacity(context)).await.ok_or("the client left")??;
        download.send_data(bytes.clone(), false)?;
    }
}

fn signed_session_key(leaf: &LeafKey) -> Result<Vec<u8>> {
    let key = PrivateKey::generate(&X25519)?.compute_public_key()?;
    let object = [&hex::decode("302c302a300506032b656e032100")?, key.as_ref()].concat();
    let (envelope, label) = match leaf {
        LeafKey::Ed448(_) => ("3081aa", "300506032b6571037300"),
        LeafKey::Ed25519(_) => ("3078", "300506032b6570034100"),
    };
    let signature = leaf.sign(&object);
    Ok([hex::decode(envelope)?, object, hex::decode(label)?, signature].concat())
}

fn transmission(session_id: &[u8], words: &[u8]) -> Vec<u8> {
    [vec![1], large(&[&[0][..], &short(session_id), &[0, 0], words].concat())].concat()
}

fn content(block: &[u8]) -> Option<&[u8]> {
    let (length, rest) = block.split_first_chunk().filter(|_| block.len() == BLOCK_SIZE)?;
    rest.get(..u16::from_be_bytes(*length).into())
}

fn block(content: &[u8]) -> Vec<u8> {
    let mut block = large(content);
    block.resize(BLOCK_SIZE, b'#');
    block
}

fn short(bytes: &[u8]) -> Vec<u8> {
    [&[bytes.len() as u8], bytes].concat()
}

fn large(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u16).to_be_bytes(), bytes].concat()
}
