use std::path::PathBuf;

use known_hosts::HostName;
use openssh::Policy;

use crate::{Error, Home, Result};

/// The files to work on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    /// Those that the user's ssh reads.
    #[default]
    Ssh,
    /// This one alone.
    File(PathBuf),
}

impl Scope {
    /// The files for `name`, or for hosts in general.
    pub(crate) fn policy(&self, home: &Home, name: Option<&HostName>) -> Result<Policy> {
        let Self::File(file) = self else {
            return Ok(home.account().policy(name.map(HostName::host_and_port))?);
        };
        let mut policy = Policy::default_for(home.account().home());
        policy.user_files = vec![std::path::absolute(file).map_err(Error::io("find", file))?];
        policy.system_files.clear();
        Ok(policy)
    }
}
