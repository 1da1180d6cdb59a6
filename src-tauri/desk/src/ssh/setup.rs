//! Turning the hook on and off.

use std::env;
use std::path::PathBuf;

use inbox::Text;
use openssh::{Conflicts, Installed};
use serde::Serialize;
use specta::Type;

use crate::{Area, Client, Error, Home, Result, platform};

/// Whether ssh calls Trustdesk.
#[derive(Clone, Debug, Serialize, Type)]
#[serde(tag = "state", rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are named by their variants")]
pub enum Protection {
    /// It does.
    On { program: Text },
    /// It calls nothing.
    Off,
    /// It tries, but the program is no longer there.
    Stale { program: Text },
    /// It calls some other command.
    Taken { command: Text },
}

/// Asks ssh what it would call.
pub fn protection(home: &Home) -> Result<Protection> {
    Ok(match home.account().installed()? {
        Installed::Nothing => Protection::Off,
        Installed::Hook(program) if platform::is_executable(&program) => {
            Protection::On { program: home.shorten(&program) }
        }
        Installed::Hook(program) => Protection::Stale { program: home.shorten(&program) },
        Installed::Other(command) => Protection::Taken { command: command.into() },
    })
}

/// Adds the hook to the user's ssh configuration; with `displace`, even ahead of another command.
/// Returns whether the file had to change.
pub fn protect(home: &Home, displace: bool) -> Result<bool> {
    let conflicts = if displace { Conflicts::Override } else { Conflicts::Refuse };
    let changed =
        home.account().install_hook(&command_path()?, conflicts).map_err(|error| match error {
            openssh::Error::File(known_hosts::Error::ReadOnly { .. }) => Error::failed(format!(
                "{error}. `trustdesk setup ssh --print` gives the line to put at its top"
            )),
            error => error.into(),
        })?;
    Client::announce(home, Area::Settings);
    Ok(changed)
}

/// Takes the hook out again. Returns whether it was there.
pub fn unprotect(home: &Home) -> Result<bool> {
    let changed = home.account().remove_hook()?;
    Client::announce(home, Area::Settings);
    Ok(changed)
}

/// The bare ssh_config line, for those who manage that file by other means.
pub fn config_line() -> Result<String> {
    Ok(openssh::config_line(&command_path()?)?)
}

/// The hook is always the command, which lies beside the app: the app takes too long to start.
fn command_path() -> Result<PathBuf> {
    let running = env::current_exe().map_err(Error::failed)?;
    let command = match running.file_stem().is_some_and(|name| name == "trustdesk-app") {
        true => running.with_file_name("trustdesk").with_extension(env::consts::EXE_EXTENSION),
        false => running,
    };
    match platform::is_executable(&command) {
        true => Ok(command),
        false => Err(Error::failed(format!(
            "{} is missing. Install it beside the app",
            command.display()
        ))),
    }
}
