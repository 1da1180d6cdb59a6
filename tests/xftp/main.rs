//! The stand-in XFTP server as a program. It prints one address a line, then serves until killed.

mod stand_in;

use clap::Parser;

#[tokio::main]
async fn main() -> stand_in::Result<()> {
    let server = stand_in::StandIn::start(&stand_in::Options::parse()).await?;
    println!("{}", server.addresses.join("\n"));
    std::future::pending().await
}
