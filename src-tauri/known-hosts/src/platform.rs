//! What replacing a file needs from the operating system. This is the Unix version.

use std::fs::{DirBuilder, File, OpenOptions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// Creates a file to append to, with the owner and mode of `model`, or else for its owner only.
pub(crate) fn create_like(path: &Path, model: Option<&File>) -> io::Result<File> {
    let file = OpenOptions::new().append(true).create_new(true).mode(0o600).open(path)?;
    if let Some(model) = model {
        let (wanted, actual) = (model.metadata()?, file.metadata()?);
        if (wanted.uid(), wanted.gid()) != (actual.uid(), actual.gid()) {
            fchown(&file, Some(wanted.uid()), Some(wanted.gid()))?;
        }
        file.set_permissions(wanted.permissions())?;
    }
    Ok(file)
}

pub(crate) fn may_write(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
}

pub(crate) fn is_same_file(file: &File, path: &Path) -> io::Result<bool> {
    let open = file.metadata()?;
    Ok(path.metadata().is_ok_and(|named| (named.dev(), named.ino()) == (open.dev(), open.ino())))
}

/// Whether any process has `file` open for writing: only then does Linux refuse a read lease.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "no safe wrapper offers leases")]
pub(crate) fn has_writers(file: &File) -> bool {
    use std::os::fd::AsRawFd;
    const F_SETSIG: libc::c_int = 10;

    // SAFETY: the descriptor is open, and these commands take an integer and touch no memory.
    let control = |command, argument: libc::c_int| unsafe {
        libc::fcntl(file.as_raw_fd(), command, argument)
    };
    // A broken lease is announced by a signal, and the default one would end this process.
    control(F_SETSIG, libc::SIGURG);
    if control(libc::F_SETLEASE, libc::F_RDLCK) == 0 {
        control(libc::F_SETLEASE, libc::F_UNLCK);
        return false;
    }
    io::Error::last_os_error().kind() == io::ErrorKind::WouldBlock
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn has_writers(_: &File) -> bool {
    false
}
