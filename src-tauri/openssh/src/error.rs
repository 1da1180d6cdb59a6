use std::path::PathBuf;

/// Why ssh could not be asked, or its configuration not be changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum Error {
    #[error(transparent)]
    File(#[from] known_hosts::Error),

    #[error(transparent)]
    Name(#[from] known_hosts::NameError),

    #[error(
        "ssh reaches this host through a proxy, but a scan connects only directly. Connect with ssh to see its key"
    )]
    Proxied,

    #[error(
        "ssh is not installed. Install OpenSSH 8.5 or later (on Debian and Ubuntu: openssh-client)"
    )]
    NotInstalled,

    #[error("{0} has no KnownHostsCommand. Upgrade to OpenSSH 8.5 or later")]
    TooOld(String),

    #[error("ssh could not tell its configuration: {0}")]
    Query(String),

    #[error("the hook was not called by an ssh whose configuration it can read")]
    UnknownCaller,

    #[error(
        "another KnownHostsCommand is already set ({0}), and ssh runs only one. Remove it, or put \
         Trustdesk in its place with `trustdesk setup ssh --force`"
    )]
    OtherCommand(String),

    #[error(
        "ssh's configuration cannot name the program {0:?}. Install Trustdesk under a plainer path"
    )]
    UnusablePath(PathBuf),

    #[error("cannot write {}: {source}", path.display())]
    Backup { path: PathBuf, source: std::io::Error },
}
