//! The subcommands that change nothing.

use clap::Args;
use desk::hosts::{self, Scope, Verdict};
use desk::{Home, Result};

use super::Host;
use crate::output::{Exit, Output, tell, word};

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    host: Host,
    /// The key or certificate that the host presents
    #[arg(long, value_name = "'TYPE BASE64'", allow_hyphen_values = true)]
    key: String,
}

impl Check {
    pub(super) fn run(self, home: &Home, scope: &Scope, output: Output) -> Result<Exit> {
        let check = hosts::check(home, scope, &self.host.host, self.host.port, &self.key)?;
        output.print(&check, |out| {
            writeln!(out, "{}: {} {}", word(check.verdict), check.host, check.fingerprint)?;
            check.lines.iter().try_for_each(|line| {
                let marker =
                    line.marker.map(|marker| format!("@{} ", word(marker))).unwrap_or_default();
                writeln!(
                    out,
                    "  {}:{}: {marker}{} ({})",
                    line.file, line.line, line.fingerprint, line.label
                )
            })
        })?;
        if let Some(line) = check.lines.iter().find(|line| !line.readable_by_ssh) {
            tell(format_args!(
                "ssh cannot read line {} of {}: it has a byte-order mark or is UTF-16. Run `trustdesk hosts repair`.",
                line.line, line.file
            ));
        }
        Ok(if check.verdict == Verdict::Trusted { Exit::Done } else { Exit::Refused })
    }
}
