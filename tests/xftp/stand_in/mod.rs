//! A stand-in XFTP server on loopback: the handshakes and PING, done well or badly.
//!
//! It shares no code with the client, so that one mistake cannot hide on both sides.

mod keys;
mod proxy;
mod session;
mod tls;

use std::{net::Ipv4Addr, path::PathBuf, sync::Arc};

use base64::{Engine, engine::general_purpose::URL_SAFE};
use clap::{Parser, ValueEnum};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use keys::{Credentials, KeyFolder};
use session::Server;

pub(crate) type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A stand-in XFTP server for tests. Prints one address a line, then serves until killed.
#[derive(Parser)]
pub(crate) struct Options {
    /// The algorithm of the keys that are made in this run
    #[arg(long, value_enum, default_value = "ed448")]
    algorithm: Algorithm,
    /// The number of certificates in the chain
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(2..=4))]
    chain: u8,
    /// How to treat clients
    #[arg(long, value_enum, default_value = "honest")]
    behaviour: Behaviour,
    /// Keep keys in this folder, and use those already there [default: a new identity]
    #[arg(long, value_name = "FOLDER")]
    keys: Option<PathBuf>,
    /// Replace the folder's leaf and keep its identity
    #[arg(long)]
    new_leaf: bool,
    /// The first port on 127.0.0.1; 0 takes any free ports
    #[arg(long, default_value_t = 0)]
    port: u16,
    /// How many ports to serve, all with the same identity
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    ports: u16,
}

#[derive(Clone, Copy, ValueEnum)]
enum Algorithm {
    Ed448,
    Ed25519,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Behaviour {
    /// Offers both handshakes
    Honest,
    /// Has no web certificate, like a real server by default
    NoWeb,
    /// Knows only the protocol name xftp/1, like a server before 6.4.4
    Old,
    /// Puts its own leaf in front of a copy of the identity certificate
    Impostor,
    /// Shows a copy of the whole chain and signs with another key
    CopiedChain,
    /// Answers with the proof, or the handshake block, of an earlier session
    Replay,
    /// Ends TLS itself and forwards everything to an honest server
    Proxy,
    /// Takes the connection and says nothing
    Stall,
    /// Starts its answer to the hello and never ends it
    Endless,
    /// Proves its identity, then refuses the client's handshake
    RefuseHandshake,
    /// Proves its identity, then hangs up on PING
    DropPing,
    /// Proves its identity, then sends the PONG of another session
    ForeignPong,
}

/// Serves until dropped.
pub(crate) struct StandIn {
    pub(crate) addresses: Vec<String>,
    _listeners: JoinSet<()>,
}

impl StandIn {
    pub(crate) async fn start(options: &Options) -> Result<Self> {
        let scratch = tempfile::tempdir()?;
        let folder = options.keys.as_deref().unwrap_or(scratch.path());
        let genuine = KeyFolder::open(folder, options.algorithm)?;
        let genuine = genuine.credentials(options.chain, options.new_leaf)?;
        let strangers = KeyFolder::open(&scratch.path().join("stranger"), options.algorithm)?;
        let stranger = || strangers.credentials(2, false);
        let fingerprint = URL_SAFE.encode(genuine.key_hash());

        let shown = match options.behaviour {
            Behaviour::Impostor => {
                let mut forged = stranger()?;
                forged.chain.splice(1.., genuine.chain.into_iter().skip(1));
                forged
            }
            Behaviour::CopiedChain => Credentials { chain: genuine.chain, ..stranger()? },
            _ => genuine,
        };
        let web = match options.behaviour {
            Behaviour::NoWeb | Behaviour::Old => None,
            _ => Some(strangers.web_certificate()?),
        };
        let proxy = match options.behaviour {
            Behaviour::Proxy => Some(tls::acceptor(&stranger()?, web.clone(), Behaviour::Proxy)?),
            _ => None,
        };
        let server = Arc::new(Server::new(shown, web, options.behaviour)?);

        let (mut addresses, mut listeners) = (Vec::new(), JoinSet::new());
        for offset in 0..options.ports {
            let port = match options.port {
                0 => 0,
                first => first.checked_add(offset).ok_or("the ports run past 65535")?,
            };
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
            addresses.push(format!("xftp://{fingerprint}@{}", listener.local_addr()?));
            listeners.spawn(listen(listener, server.clone(), proxy.clone()));
        }
        Ok(Self { addresses, _listeners: listeners })
    }
}

async fn listen(listener: TcpListener, server: Arc<Server>, proxy: Option<tls::Acceptor>) {
    let mut connections = JoinSet::new();
    while let Ok((socket, _)) = listener.accept().await {
        // Clients hang up on a server that they distrust, so a failed connection is no news.
        while connections.try_join_next().is_some() {}
        connections.spawn(serve(socket, server.clone(), proxy.clone()));
    }
}

async fn serve(socket: TcpStream, server: Arc<Server>, proxy: Option<tls::Acceptor>) -> Result<()> {
    socket.set_nodelay(true)?;
    match proxy {
        Some(front) => proxy::forward(socket, &front, &server).await,
        None => server.serve(socket).await,
    }
}
