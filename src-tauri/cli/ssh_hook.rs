use std::io::{self, Write};
use std::{env, panic};

use desk::ssh::{HookReply, hook};

use crate::output::{Exit, tell};

/// ssh ends the connection on any exit code but 0, so only a refusal may give one.
pub(crate) fn run() -> Exit {
    let arguments: Vec<_> = env::args_os().skip(2).collect();
    match panic::catch_unwind(|| hook(&arguments, |text| tell(format_args!("Trustdesk: {text}."))))
    {
        Ok(HookReply::Refuse) => Exit::Refused,
        Ok(HookReply::Trust(line)) => {
            // If ssh has stopped reading, it has gone.
            let _ = writeln!(io::stdout(), "{line}");
            Exit::Done
        }
        Ok(HookReply::StepAside) | Err(_) => Exit::Done,
    }
}
