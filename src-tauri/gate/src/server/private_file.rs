//! Small files that only their owner may read.

use std::fmt::Display;
use std::fs::{DirBuilder, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use zeroize::Zeroizing;

use crate::{Error, Result};

const SIZE_LIMIT: usize = 16 * 1024;

/// Reads the file, after writing what `make` returns if there is none. A file that exists is never
/// replaced, whatever is wrong with it.
pub(super) fn read_or_create(
    path: &Path,
    make: impl FnOnce() -> io::Result<Zeroizing<String>>,
) -> Result<Zeroizing<String>> {
    let text = match read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            make().and_then(|text| create(path, &text)).and_then(|()| read(path))
        }
        other => other,
    };
    text.map_err(|error| problem(path, format_args!("{error}. Check the file and its folder")))
}

pub(super) fn problem(path: &Path, problem: impl Display) -> Error {
    Error::File { path: path.to_owned(), problem: problem.to_string() }
}

fn read(path: &Path) -> io::Result<Zeroizing<String>> {
    let file = File::open(path)?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&file.metadata()?) & 0o077 != 0 {
        return Err(io::Error::other("other users have access to it, and its mode must be 600"));
    }
    // With room to spare, so that growing leaves no copy behind.
    let mut text = Zeroizing::new(String::with_capacity(2 * SIZE_LIMIT));
    file.take(SIZE_LIMIT as u64).read_to_string(&mut text)?;
    Ok(text)
}

/// The file appears whole or not at all. If another process is first, its file stands.
fn create(path: &Path, text: &str) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;

    // A temporary file is owner-only from the start.
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    if let Err(failure) = file.persist_noclobber(path)
        && failure.error.kind() != ErrorKind::AlreadyExists
    {
        return Err(failure.error);
    }
    #[cfg(unix)]
    File::open(folder)?.sync_all()?;
    Ok(())
}
