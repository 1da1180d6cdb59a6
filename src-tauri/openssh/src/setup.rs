//! Puts the hook into the user's ssh configuration, and takes it out again.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use known_hosts::{Lock, Patch, Snapshot};

use crate::account::ANY_HOST;
use crate::config::Directive;
use crate::{Account, Error, supported_version};

const ARGUMENTS: &str = "ssh-hook %I %H %t %K";
const COMMENT: &str =
    "# Trustdesk asks about new host keys. Undo with: trustdesk setup ssh --remove\n";

/// What to do when some other program is ssh's `KnownHostsCommand` already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conflicts {
    /// Change nothing, and say so.
    Refuse,
    /// Go first, so that ssh no longer runs the other.
    Override,
}

/// What ssh runs as its `KnownHostsCommand`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Installed {
    /// Nothing.
    Nothing,
    /// Trustdesk, at this path.
    Hook(PathBuf),
    /// Some other command.
    Other(String),
}

/// The ssh_config line that makes ssh call `program`.
pub fn config_line(program: &Path) -> Result<String, Error> {
    let path =
        program.to_str().filter(|path| program.is_absolute() && !path.contains(char::is_control));
    let path = path.ok_or_else(|| Error::UnusablePath(program.into()))?;
    Ok(match path.contains([' ', '"', '\'', '\\', '#']) {
        true => format!(
            "KnownHostsCommand \"{}\" {ARGUMENTS}",
            path.replace('\\', r"\\").replace('"', "\\\"")
        ),
        false => format!("KnownHostsCommand {path} {ARGUMENTS}"),
    })
}

pub(crate) fn is_hook(command: &str) -> bool {
    command.contains(" ssh-hook ")
}

impl Account {
    /// What ssh itself says it would run, for hosts in general.
    pub fn installed(&self) -> Result<Installed, Error> {
        Ok(match self.resolve(ANY_HOST, None)?.value("knownhostscommand") {
            None | Some("none") => Installed::Nothing,
            Some(command) if is_hook(command) => {
                Installed::Hook(shlex::Shlex::new(command).next().unwrap_or_default().into())
            }
            Some(command) => Installed::Other(command.into()),
        })
    }

    /// Where the configuration is copied before the hook goes in.
    fn config_backup(&self) -> PathBuf {
        self.config_file().with_extension("before-trustdesk")
    }

    /// Makes ssh call `program`. Returns whether the file had to change.
    pub fn install_hook(&self, program: &Path, conflicts: Conflicts) -> Result<bool, Error> {
        let block = format!("{COMMENT}{}\n", config_line(program)?);
        supported_version()?;
        let lock = Lock::acquire([self.config_file().as_path()])?;
        let config = Snapshot::read(&self.config_file())?;
        let ours = our_lines(config.bytes());
        if config.bytes().starts_with(block.as_bytes()) && ours.len() == 2 {
            return Ok(false);
        }
        if conflicts == Conflicts::Refuse
            && let Some(other) = self.other_command()?
        {
            return Err(Error::OtherCommand(other));
        }

        let backup = self.config_backup();
        if config.exists() && ours.is_empty() {
            config.check_writable()?;
            fs::copy(config.path(), &backup)
                .map_err(|source| Error::Backup { path: backup, source })?;
        }
        // At the top, since the first value wins and anything lower may be inside a Host block.
        let mut patch = Patch::default();
        patch.splice(&config, 0..0, block);
        ours.into_iter().for_each(|line| patch.splice(&config, line, ""));
        config.replace(&patch, &lock)?;
        Ok(true)
    }

    /// Takes the hook out, and keeps whatever else the user has changed since.
    /// Returns whether it was there.
    pub fn remove_hook(&self) -> Result<bool, Error> {
        let (file, backup) = (self.config_file(), self.config_backup());
        if !file.exists() {
            return Ok(false);
        }
        let lock = Lock::acquire([file.as_path()])?;
        let config = Snapshot::read(&file)?;
        let ours = our_lines(config.bytes());
        if ours.is_empty() {
            return Ok(false);
        }
        let mut patch = Patch::default();
        ours.into_iter().for_each(|line| patch.splice(&config, line, ""));
        config.replace(&patch, &lock)?;

        // Tidying is optional: ssh is as it was already.
        let _ = match (fs::read(&file), fs::read(&backup)) {
            (Ok(restored), Ok(original)) if restored == original => fs::remove_file(backup),
            (Ok(restored), Err(_)) if restored.is_empty() && !file.is_symlink() => {
                fs::remove_file(file)
            }
            _ => Ok(()),
        };
        Ok(true)
    }

    /// A command that the hook would displace: the system's, or the user's for any one host.
    fn other_command(&self) -> Result<Option<String>, Error> {
        if let Installed::Other(command) = self.installed()? {
            return Ok(Some(command));
        }
        let commands = self
            .directives()
            .into_iter()
            .filter(|directive| directive.keyword == "knownhostscommand");
        Ok(commands
            .map(|directive| directive.value)
            .find(|command| !is_hook(command) && command != "none"))
    }
}

/// The lines that `install_hook` wrote, even if an editor has moved them or changed their ends.
fn our_lines(config: &[u8]) -> Vec<Range<usize>> {
    let mut start = 0;
    let lines = config.split_inclusive(|&byte| byte == b'\n').filter_map(|line| {
        let range = start..start + line.len();
        start = range.end;
        let line = String::from_utf8_lossy(line);
        let calls_hook = |directive: Directive| {
            directive.keyword == "knownhostscommand" && is_hook(&directive.value)
        };
        (line.trim() == COMMENT.trim() || Directive::parse(&line).is_some_and(calls_hook))
            .then_some(range)
    });
    lines.collect()
}
