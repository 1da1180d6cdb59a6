//! `hosts`.

mod look;

use std::path::PathBuf;

use clap::{Args, Subcommand};
use desk::hosts::Scope;
use desk::{Home, Result};

use crate::output::{Exit, Output};

#[derive(Args)]
pub(crate) struct Hosts {
    /// Work on this file alone, not on those that ssh reads
    #[arg(long, global = true, value_name = "FILE")]
    known_hosts: Option<PathBuf>,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Judge a host's key as ssh would
    Check(look::Check),
}

/// A host and its port, as most subcommands take them.
#[derive(Args)]
struct Host {
    /// Such as host, user@host, host:2222 or git@host:repo.git
    host: String,
    /// The port, if HOST names none
    #[arg(long, short)]
    port: Option<u16>,
}

impl Hosts {
    pub(crate) fn run(self, home: Home, output: Output) -> Result<Exit> {
        let scope = self.known_hosts.map_or(Scope::Ssh, Scope::File);
        match self.command {
            Command::Check(check) => check.run(&home, &scope, output),
        }
    }
}
