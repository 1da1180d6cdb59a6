//! Feeds a file to a caller line by line, within the limits.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use crate::Error;

pub(crate) const MAX_FILE: usize = 256 << 20;
pub(crate) const MAX_LINE: usize = 1 << 20;
/// Each costs far more memory to list than the two bytes that it may have.
pub(crate) const MAX_UNREADABLE: usize = 1_000_000;

/// Small enough to stay in cache: faulting in a whole large file costs more than judging it.
const CHUNK: usize = 64 << 10;

/// Opens `path` for reading. As for ssh, a file that does not exist is an empty one.
pub(crate) fn open(path: &Path) -> Result<Option<File>, Error> {
    let file = match File::open(path) {
        Ok(file) => file,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(Error::read(path)(error)),
    };
    if file.metadata().map_err(Error::read(path))?.len() > MAX_FILE as u64 {
        return Err(Error::FileTooLarge { path: path.into() });
    }
    Ok(Some(file))
}

/// Calls `visit` with the number and the bytes of each line, line end included.
pub(crate) fn for_each_line(path: &Path, mut visit: impl FnMut(usize, &[u8])) -> Result<(), Error> {
    let Some(mut file) = open(path)? else { return Ok(()) };
    let mut buffer = vec![0; CHUNK];
    let (mut filled, mut total, mut number) = (0, 0, 1);
    loop {
        let count = match file.read(&mut buffer[filled..]) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            result => result.map_err(Error::read(path))?,
        };
        if count == 0 {
            if filled > 0 {
                visit(number, &buffer[..filled]);
            }
            return Ok(());
        }
        total += count;
        if total > MAX_FILE {
            return Err(Error::FileTooLarge { path: path.into() });
        }

        let mut start = 0;
        for newline in memchr::memchr_iter(b'\n', &buffer[filled..filled + count]) {
            let end = filled + newline + 1;
            visit(number, &buffer[start..end]);
            number += 1;
            start = end;
        }
        buffer.copy_within(start..filled + count, 0);
        filled = filled + count - start;

        if filled > MAX_LINE {
            return Err(Error::LineTooLong { path: path.into(), line: number });
        }
        if filled == buffer.len() {
            buffer.resize((filled * 2).min(MAX_LINE + 1), 0);
        }
    }
}
