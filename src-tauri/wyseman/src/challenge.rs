//! The message that a login signs, from `/clientinfo`.

use http_body_util::{BodyExt, Limited};
use hyper::client::conn::http1;
use hyper::{Request, StatusCode, header};
use hyper_util::rt::TokioIo;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::dial::{Link, STEP_LIMIT};
use crate::{Address, Error};

/// Part of the signed message, so both requests of a login must carry the same one.
pub(crate) const USER_AGENT: &str = concat!("Trustdesk/", env!("CARGO_PKG_VERSION"));

const MAX_BYTES: usize = 16 << 10;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The order of these members is the protocol's. The message is rebuilt from them, so a server
/// cannot have anything of another shape signed.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Challenge {
    ip: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    cookie: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    user_agent: Option<String>,
    pub(crate) date: String,
}

impl Challenge {
    pub(crate) async fn fetch(link: Link, address: &Address) -> Result<Self, Error> {
        let port = address.http_port();
        let body = timeout(STEP_LIMIT, get(link, address.authority(port)))
            .await
            .map_err(|_| Error::no_challenge(port, "no answer"))?
            .map_err(|cause| Error::no_challenge(port, cause))?;
        serde_json::from_slice(&body)
            .map_err(|_| Error::no_challenge(port, "the answer is something else"))
    }

    pub(crate) fn message(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("strings always serialise")
    }
}

/// Redirects are not followed: they lead where the user never pointed.
async fn get(link: Link, host: String) -> Result<Vec<u8>, Failure> {
    let request = Request::get("/clientinfo")
        .header(header::HOST, host)
        .header(header::USER_AGENT, USER_AGENT)
        .body(String::new())?;
    let (mut sender, connection) =
        http1::Builder::new().max_buf_size(MAX_BYTES).handshake(TokioIo::new(link)).await?;
    let exchange = async {
        let response = sender.send_request(request).await?;
        if response.status() != StatusCode::OK {
            return Err(format!("HTTP {}", response.status()).into());
        }
        Ok(Limited::new(response.into_body(), MAX_BYTES).collect().await?.to_bytes().to_vec())
    };
    // The connection only moves the bytes. Its failures reach us through the exchange.
    let pump = async {
        let _ = connection.await;
        std::future::pending().await
    };
    tokio::select! {
        body = exchange => body,
        never = pump => never,
    }
}
