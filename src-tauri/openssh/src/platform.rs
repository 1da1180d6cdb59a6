//! What the hook needs to know about processes. This is the Linux version; without `/proc` every
//! answer is "cannot tell", and the hook steps aside.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, parent_id};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Uid, User};

pub(crate) const SYSTEM_FILES: [&str; 2] =
    ["/etc/ssh/ssh_known_hosts", "/etc/ssh/ssh_known_hosts2"];

/// The unit of times in `/proc`, on every architecture.
const TICK: Duration = Duration::from_millis(10);
/// Servers hang up on a key exchange long before this.
const LONGEST_HANDSHAKE: Duration = Duration::from_secs(300);

/// The home folder in the password database.
pub(crate) fn login_home() -> Option<PathBuf> {
    User::from_uid(Uid::current()).ok()?.map(|user| user.dir)
}

/// The parent's own program and arguments, after `option`, if the parent is ssh.
pub(crate) fn calling_ssh_with(option: &str) -> Option<Command> {
    let parent = PathBuf::from(format!("/proc/{}", parent_id()));
    let program = fs::read_link(parent.join("exe")).ok()?;
    if !matches!(program.file_name()?.as_bytes(), b"ssh" | b"ssh (deleted)") {
        return None;
    }
    let line = fs::read(parent.join("cmdline")).ok()?;
    let arguments =
        line.strip_suffix(b"\0")?.split(|&byte| byte == 0).skip(1).map(OsStr::from_bytes);
    let mut command = Command::new(parent.join("exe"));
    command.arg0("ssh").arg(option).args(arguments);
    Some(command)
}

/// Ends this process when ssh ends, which shows the desk that the asker has gone.
pub(crate) fn end_with_parent() {
    // If this fails, the request merely stays until its deadline.
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
}

/// The names of the parent, its parent, and so on.
pub(crate) fn ancestors() -> impl Iterator<Item = String> {
    let chain =
        std::iter::successors(Process::find(parent_id()), |process| Process::find(process.parent));
    chain.take(16).map(|process| process.name)
}

pub(crate) fn changed_since_parent_started(file: &Path) -> bool {
    let answer = || {
        let file_age = file
            .metadata()
            .ok()?
            .modified()
            .ok()?
            .elapsed()
            .ok()
            .filter(|age| *age < LONGEST_HANDSHAKE)?;
        let uptime = Duration::from(clock_gettime(ClockId::CLOCK_BOOTTIME).ok()?);
        // The start time is rounded down, and no ssh gets to a host key within its first tick.
        Some(file_age < uptime.checked_sub(Process::find(parent_id())?.started + TICK)?)
    };
    answer().unwrap_or(false)
}

struct Process {
    name: String,
    parent: u32,
    /// Since the machine booted.
    started: Duration,
}

impl Process {
    fn find(id: u32) -> Option<Self> {
        let stat = fs::read(format!("/proc/{id}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let field = |number: usize| fields.split(' ').nth(number - 3)?.parse::<u64>().ok();
        let started = Duration::from_millis(field(22)? * TICK.as_millis() as u64);
        Some(Self { name: name.into(), parent: field(4)?.try_into().ok()?, started })
    }
}
