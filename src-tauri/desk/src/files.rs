//! Files that the user asks Trustdesk to write.

use std::io::{self, Write};
use std::path::Path;

use crate::{Error, ErrorKind, Result};

/// Saves `content` for its owner only, whole or not at all. Unless `overwrite` is set, an
/// existing file is a [conflict](ErrorKind::Conflict).
pub fn save_file(path: &Path, content: &[u8], overwrite: bool) -> Result<()> {
    let save = || {
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        if target.exists() && !target.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut draft = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(&target))?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        let saved =
            if overwrite { draft.persist(&target) } else { draft.persist_noclobber(&target) };
        saved.map(drop).map_err(|failure| failure.error)
    };
    save().map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => Error::new(
            ErrorKind::Conflict,
            format!("{} exists already, and was left as it is", path.display()),
        ),
        _ => Error::io("write", path)(error),
    })
}
