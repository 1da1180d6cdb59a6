//! One run of ssh's `KnownHostsCommand`.
//!
//! ssh believes any line that the hook prints, even over a different stored key. So wherever the
//! hook cannot be sure that it sees what ssh sees, it steps aside.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use known_hosts::{HostKey, HostName, Stored, Verdict, judge};
use serde::{Deserialize, Serialize};

use crate::policy::Resolved;
use crate::{Error, Policy, platform, program, setup};

/// Programs that only pass a command on. Naming them would hide the one that matters.
const PLUMBING: [&str; 11] =
    ["sh", "bash", "dash", "zsh", "fish", "env", "sudo", "timeout", "login", "systemd", "init"];

/// ssh's question to the hook.
#[derive(Clone, Debug)]
pub struct Call {
    name: HostName,
    key: HostKey,
}

/// What the hook makes of a call, going by the files of the ssh that called.
#[derive(Debug)]
pub enum Finding {
    /// ssh needs no help.
    Nothing,
    /// The key was saved after ssh had read its files, so ssh must be told.
    JustSaved,
    /// The key is trusted, but in this file in a form that ssh cannot read.
    Misencoded(PathBuf),
    /// The key is unknown, changed or revoked.
    Untrusted(Box<Report>),
}

/// An untrusted key, with all that the desk needs in order to ask or to warn.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The name that ssh looks up.
    pub name: HostName,
    /// The key or certificate that the host presented.
    pub key: HostKey,
    /// The calling ssh's settings.
    pub policy: Policy,
    /// The programs behind the call, such as `code → git → ssh`.
    pub asker: String,
    /// Whether a gateway met the key, and not an ssh on this machine.
    #[serde(default)]
    pub is_relayed: bool,
}

impl Report {
    /// For a key that a gateway says it met.
    pub fn relayed(name: HostName, key: HostKey, policy: Policy, asker: String) -> Self {
        Self { name, key, policy, asker, is_relayed: true }
    }
}

impl Call {
    /// Reads the arguments `%I %H %t %K`. `None` for every call but the one about a host's key.
    pub fn parse(arguments: &[OsString]) -> Option<Self> {
        let [reason, name, key_type, base64] = arguments else { return None };
        if reason != "HOSTNAME" {
            return None;
        }
        let key = format!("{} {}", key_type.to_str()?, base64.to_str()?);
        Some(Self { name: name.to_str()?.parse().ok()?, key: key.parse().ok()? })
    }

    /// The host in question.
    pub fn name(&self) -> &HostName {
        &self.name
    }

    /// The line to print so that ssh accepts the key. It is the plain key, because ssh would
    /// take a printed certificate for a changed key.
    pub fn trust_line(&self) -> String {
        format!("{} {}", self.name, self.key.plain())
    }

    /// The quick test that settles nearly every connection: do the default files trust the key?
    pub fn is_settled(&self, home: &Path) -> bool {
        judge(&Policy::default_for(home).files(), &self.name, &self.key).is_ok_and(|judgement| {
            judgement.verdict == Verdict::Trusted
                && matches!(trusted_by(&judgement.lines), Finding::Nothing)
        })
    }

    /// Learns the calling ssh's files and policy, and judges the key by them.
    pub fn examine(&self) -> Result<Finding, Error> {
        platform::end_with_parent();
        let mut ssh = platform::calling_ssh_with("-G").ok_or(Error::UnknownCaller)?;
        let resolved = Resolved(program::output_of(&mut ssh)?);
        // A configuration that ssh read from a pipe cannot be read again.
        if !resolved.value("knownhostscommand").is_some_and(setup::is_hook) {
            return Err(Error::UnknownCaller);
        }
        let policy = resolved.policy()?;
        let judgement = judge(&policy.files(), &self.name, &self.key)?;

        let offered = resolved.value("hostkeyalgorithms").unwrap_or_default();
        let ssh_reads = |key_type: &String| offered.split(',').any(|offered| offered == key_type);
        Ok(match judgement.verdict {
            Verdict::Trusted => trusted_by(&judgement.lines),
            Verdict::Unknown if judgement.foreign_types.iter().any(ssh_reads) => Finding::Nothing,
            _ => Finding::Untrusted(Box::new(Report {
                name: self.name.clone(),
                key: self.key.clone(),
                policy,
                asker: asker(),
                is_relayed: false,
            })),
        })
    }
}

fn trusted_by(lines: &[Stored]) -> Finding {
    match lines.first() {
        Some(line) if line.misencoded => Finding::Misencoded(line.path.clone()),
        Some(line)
            if line.marker.is_none() && platform::changed_since_parent_started(&line.path) =>
        {
            Finding::JustSaved
        }
        _ => Finding::Nothing,
    }
}

fn asker() -> String {
    let mut programs: Vec<_> =
        platform::ancestors().filter(|name| !PLUMBING.contains(&name.as_str())).collect();
    programs.dedup();
    programs.truncate(3);
    programs.reverse();
    programs.join(" → ")
}
