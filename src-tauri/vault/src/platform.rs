//! File operations that differ between systems.

pub(crate) use imp::{create_private_folder, restrict_to_owner, sync_folder};

#[cfg(unix)]
mod imp {
    use std::{
        fs, io,
        os::unix::fs::{DirBuilderExt, PermissionsExt},
        path::Path,
    };

    pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)
    }

    /// Copying a data folder tends to loosen its permissions.
    pub(crate) fn restrict_to_owner(file: &Path) -> io::Result<()> {
        let mode = fs::metadata(file)?.permissions().mode();
        if mode & 0o077 == 0 {
            return Ok(());
        }
        fs::set_permissions(file, fs::Permissions::from_mode(mode & 0o700))
    }

    pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
        fs::File::open(folder)?.sync_all()
    }
}

/// On Windows, files inherit the access list of the user's profile, and folders cannot be synced.
#[cfg(not(unix))]
mod imp {
    use std::{fs, io, path::Path};

    pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)
    }

    pub(crate) fn restrict_to_owner(_: &Path) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn sync_folder(_: &Path) -> io::Result<()> {
        Ok(())
    }
}
