//! `setup`, `settings` and `doctor`.

use clap::{Args, Subcommand};
use desk::{Client, Desk, Face, Health, Home, Result, Setting, ssh};
use inbox::Tone;
use serde_json::json;

use crate::output::{Exit, Output, print_bare, word};

#[derive(Subcommand)]
pub(crate) enum Setup {
    /// Make ssh and git ask Trustdesk about host keys
    Ssh {
        /// Take the hook out of ~/.ssh/config again
        #[arg(long, group = "mode")]
        remove: bool,
        /// Only print the ssh_config line
        #[arg(long, group = "mode")]
        print: bool,
        /// Take the place of another KnownHostsCommand
        #[arg(long, group = "mode")]
        force: bool,
    },
    /// Send ssh to a throw-away server, to see a prompt and a warning
    Test,
}

#[derive(Args)]
pub(crate) struct Settings {
    /// How long a waiting ssh is kept, from 1 to 90
    #[arg(long, value_name = "SECONDS")]
    prompt_seconds: Option<u32>,
    /// How long the vault stays unsealed without being used; 0 for no limit
    #[arg(long, value_name = "SECONDS")]
    seal_after: Option<u32>,
    /// How often the saved XFTP servers are checked; 0 for never
    #[arg(long, value_name = "SECONDS")]
    check_servers_every: Option<u32>,
}

impl Setup {
    pub(crate) fn run(self, home: &Home, output: Output) -> Result<Exit> {
        let Self::Ssh { remove, print, force } = self else { return test(home, output) };
        if print {
            // Bare with --json too: the line is for pasting into ssh_config or passing to -o.
            return print_bare((ssh::config_line()? + "\n").as_bytes());
        }
        let changed = if remove { ssh::unprotect(home)? } else { ssh::protect(home, force)? };
        let message = match (remove, changed) {
            (false, true) => {
                "ssh and git now ask Trustdesk. The hook is at the top of ~/.ssh/config; `--remove` takes it out."
            }
            (false, false) => "ssh and git ask Trustdesk already.",
            (true, true) => "The hook is out of ~/.ssh/config. ssh asks by itself again.",
            (true, false) => "The hook was not in ~/.ssh/config.",
        };
        output.say(&json!({ "installed": !remove, "changed": changed }), message)
    }
}

fn test(home: &Home, output: Output) -> Result<Exit> {
    Client::connect(home)?;
    output.hint("A request is about to appear in the inbox. Answer it any way you like.");
    let findings = crate::block_on(Desk::open(home.clone(), Face::Command)?.try_setup())?;
    output.print(&findings, |out| {
        findings.iter().try_for_each(|finding| writeln!(out, "{}", finding.text))
    })?;
    Ok(if findings.iter().all(|finding| finding.tone == Tone::Good) {
        Exit::Done
    } else {
        Exit::Error
    })
}

impl Settings {
    pub(crate) fn run(self, home: Home, output: Output) -> Result<Exit> {
        let desk = Desk::open(home, Face::Command)?;
        let changes = [
            self.prompt_seconds.map(Setting::PromptSeconds),
            self.seal_after.map(Setting::SealAfterSeconds),
            self.check_servers_every.map(Setting::CheckServersSeconds),
        ];
        changes.into_iter().flatten().try_for_each(|change| desk.set(change))?;
        let settings = desk.settings()?;
        output.print(&settings, |out| {
            writeln!(out, "A prompt waits {} seconds.", settings.prompt_seconds)?;
            match settings.seal_after_seconds {
                0 => writeln!(out, "The vault stays unsealed when it is not used.")?,
                seconds => {
                    writeln!(out, "The vault is sealed after {seconds} seconds without use.")?
                }
            }
            match settings.check_servers_seconds {
                0 => writeln!(out, "Saved XFTP servers are checked on request only.")?,
                seconds => {
                    writeln!(out, "Saved XFTP servers are checked every {seconds} seconds.")?
                }
            }
            let takes = if settings.command_answers { "takes" } else { "takes no" };
            writeln!(
                out,
                "The app {takes} answers from the command line. That is set in its window only."
            )
        })
    }
}

pub(crate) fn doctor(home: &Home, output: Output) -> Result<Exit> {
    let checkups = desk::doctor(home);
    output.print(&checkups, |out| {
        checkups.iter().try_for_each(|checkup| {
            writeln!(out, "{:8} {:14} {}", word(checkup.health), checkup.name, checkup.detail)?;
            checkup.remedy.iter().try_for_each(|remedy| writeln!(out, "{:23} → {remedy}", ""))
        })
    })?;
    Ok(if checkups.iter().any(|checkup| checkup.health == Health::Problem) {
        Exit::Error
    } else {
        Exit::Done
    })
}
