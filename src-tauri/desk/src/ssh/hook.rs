//! The part that runs inside ssh's child process.

use std::ffi::OsString;

use inbox::Text;
use openssh::Finding;

use super::ruling::Ruling;
use crate::socket::Call;
use crate::{Client, Home, Result};

/// What the hook tells ssh.
#[derive(Debug, PartialEq, Eq)]
pub enum HookReply {
    /// Nothing: ssh does what it would do without Trustdesk.
    StepAside,
    /// This known_hosts line, which ssh believes.
    Trust(String),
    /// A failure, which ends the connection.
    Refuse,
}

/// Answers one call from ssh. `tell` gets words for the person at ssh's terminal.
/// Any fault on Trustdesk's side means stepping aside.
pub fn hook(arguments: &[OsString], mut tell: impl FnMut(Text)) -> HookReply {
    let (Some(call), Ok(home)) = (openssh::Call::parse(arguments), Home::from_env()) else {
        return HookReply::StepAside;
    };
    if call.is_settled(home.account().home()) {
        return HookReply::StepAside;
    }
    let Ok(desk) = Client::connect(&home) else { return HookReply::StepAside };
    consult(&call, desk, &mut tell).unwrap_or_else(|error| {
        tell(format!("leaving {} to ssh: {error}", call.name()).into());
        HookReply::StepAside
    })
}

fn consult(call: &openssh::Call, desk: Client, mut tell: impl FnMut(Text)) -> Result<HookReply> {
    let ruling = match call.examine()? {
        Finding::Nothing => Ruling::StepAside,
        Finding::JustSaved => Ruling::Trust,
        Finding::Misencoded(file) => {
            let file = file.display();
            tell(format!("{file} holds this key in an encoding that ssh cannot read. Run `trustdesk hosts repair`").into());
            Ruling::StepAside
        }
        Finding::Untrusted(report) => desk.call(&Call::SshKey(report), tell)?,
    };
    Ok(match ruling {
        Ruling::StepAside => HookReply::StepAside,
        Ruling::Trust => HookReply::Trust(call.trust_line()),
        Ruling::Refuse => HookReply::Refuse,
    })
}
