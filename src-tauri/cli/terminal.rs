//! Questions for the person at the terminal.

use std::io::{self, IsTerminal, Write};

use desk::{Error, Result};

/// The answer, or `None` where there is no terminal to ask.
pub(crate) fn ask(question: &str) -> Result<Option<String>> {
    if !io::stdin().is_terminal() {
        return Ok(None);
    }
    let mut answer = String::new();
    write!(io::stderr(), "{question} ")
        .and_then(|()| io::stdin().read_line(&mut answer))
        .map_err(|error| Error::failed(format!("cannot read the answer: {error}")))?;
    Ok(Some(answer.trim().into()))
}

/// Succeeds only on a yes. `otherwise` tells a script how to do without the question.
pub(crate) fn confirm(question: &str, otherwise: &str) -> Result<()> {
    match ask(&format!("{question} (yes/no)"))?.map(|answer| answer.to_lowercase()).as_deref() {
        Some("yes" | "y") => Ok(()),
        Some(_) => Err(Error::refused("nothing was changed")),
        None => Err(Error::refused(format!(
            "nothing was changed, as there is no terminal to ask. To go ahead, {otherwise}"
        ))),
    }
}
