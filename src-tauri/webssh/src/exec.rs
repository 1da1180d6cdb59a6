//! Recovers what the gateway leaves out of a command's result.
//!
//! It sends no exit status and no end marker, omits stderr when that is empty, and cuts each stream
//! silently. So the command is wrapped to end both streams with `[MARKER:STATUS]`.

use std::io;
use std::time::Duration;

use crate::Error;

/// Somewhat below the 10 MiB at which the gateway cuts a stream.
const CUT_BYTES: usize = 8 << 20;

/// What a command left behind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finished {
    /// Its standard output.
    pub stdout: Stream,
    /// Its standard error.
    pub stderr: Stream,
    /// As a shell gives it, so 128 + N after signal N. `None` if neither stream is complete.
    pub status: Option<u8>,
}

/// One stream of a command's output.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stream {
    /// Raw, not inert. The gateway has replaced bytes that are not UTF-8 with U+FFFD.
    pub text: String,
    /// False if the gateway cut it, or the host did not run the command in a POSIX shell.
    pub is_complete: bool,
}

/// Random, so that no output contains it by chance.
pub(crate) struct Marker(String);

impl Marker {
    pub(crate) fn new() -> Result<Self, Error> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(|cause| Error::System(io::Error::other(cause)))?;
        Ok(Self(format!("{:032x}", u128::from_be_bytes(random))))
    }

    /// The command runs in the user's own shell, as with ssh, and apart from the wrapper, which
    /// `exit`, `exec` and syntax errors therefore cannot skip. The gateway never closes stdin, so
    /// a command that read it would wait for ever.
    pub(crate) fn wrap(&self, command: &str) -> String {
        let print = format!(r#"printf "[{}:%d]" $s"#, self.0);
        let script = format!(r#""${{SHELL:-sh}}" -c "$1" </dev/null; s=$?; {print}; {print} >&2"#);
        format!("sh -c '{script}' sh '{}'", command.replace('\'', r"'\''"))
    }

    /// How long stderr may take to follow `stdout`. If the wrapper never ran, none may come.
    pub(crate) fn wait_for_stderr(&self, stdout: &str) -> Duration {
        let wrapper_ran = stdout.len() >= CUT_BYTES || stdout.contains(&self.0);
        Duration::from_secs(if wrapper_ran { 120 } else { 2 })
    }

    pub(crate) fn finish(&self, mut stdout: String, mut stderr: String) -> Finished {
        let (out_status, err_status) = (self.take(&mut stdout), self.take(&mut stderr));
        Finished {
            stdout: Stream { text: stdout, is_complete: out_status.is_some() },
            stderr: Stream { text: stderr, is_complete: err_status.is_some() },
            status: out_status.or(err_status),
        }
    }

    /// The mark need not be last, since a background job may write after it.
    fn take(&self, text: &mut String) -> Option<u8> {
        let opening = format!("[{}:", self.0);
        let start = text.rfind(&opening)?;
        let (digits, _) = text[start + opening.len()..].split_once(']')?;
        let status = digits.parse().ok()?;
        let end = start + opening.len() + digits.len();
        text.replace_range(start..=end, "");
        Some(status)
    }
}
