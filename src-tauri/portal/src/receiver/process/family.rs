//! A guest's program together with everything that it starts.

use std::collections::HashSet;
use std::fs;
use std::os::unix::process::ExitStatusExt;

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tokio::process::Child;

/// Each round finds the children that were born during the last. Two are usual.
const ROUND_LIMIT: usize = 32;

/// A session leader. When this is dropped, its session and their descendants are killed.
pub(crate) struct Family {
    leader: Child,
    session: Option<Pid>,
}

struct Entry {
    pid: Pid,
    parent: Option<Pid>,
    session: Option<Pid>,
}

impl Family {
    pub(super) fn led_by(leader: Child) -> Self {
        let session = leader.id().and_then(|id| Pid::from_raw(id.try_into().ok()?));
        Self { leader, session }
    }

    /// Waits for the leader, and kills the rest at once: later, its number might be a stranger's.
    pub(crate) async fn wait(mut self) -> Option<u32> {
        let status = self.leader.wait().await.ok()?;
        status.code().or(status.signal().map(|signal| 128 + signal))?.try_into().ok()
    }
}

impl Drop for Family {
    /// Signals fail only for processes that are gone or that are not this user's to kill.
    fn drop(&mut self) {
        let Some(session) = self.session else { return };
        // A shell gives each job a group of its own, so killing one group is not enough. Members
        // are stopped first, so that none forks out of sight or is orphaned before we have seen it.
        let mut members = HashSet::new();
        for _ in 0..ROUND_LIMIT {
            let known = members.len();
            for Entry { pid, parent, session: its_session } in processes() {
                let ours =
                    its_session == Some(session) || parent.is_some_and(|p| members.contains(&p));
                if ours && members.insert(pid) {
                    let _ = kill_process(pid, Signal::STOP);
                }
            }
            if members.len() == known {
                break;
            }
        }
        for pid in members {
            let _ = kill_process(pid, Signal::KILL);
        }
        // Where there is no /proc, this and the terminal's hang-up are all that we have.
        let _ = kill_process_group(session, Signal::KILL);
    }
}

fn processes() -> impl Iterator<Item = Entry> {
    let parse = |number: &str| Pid::from_raw(number.parse::<i32>().ok()?.max(0));
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(move |entry| {
        let pid = parse(entry.file_name().to_str()?)?;
        let stat = fs::read(entry.path().join("stat")).ok()?;
        // "pid (name) state parent group session ...", where the name may hold any bytes.
        let after_name = stat.rsplit(|&byte| byte == b')').next()?;
        let mut fields = str::from_utf8(after_name).ok()?.split_whitespace();
        Some(Entry { pid, parent: parse(fields.nth(1)?), session: parse(fields.nth(1)?) })
    })
}
