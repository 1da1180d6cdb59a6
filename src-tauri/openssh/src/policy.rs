//! What ssh would do about a host key, read from the output of `ssh -G`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use known_hosts::Spelling;
use serde::{Deserialize, Serialize};

use crate::{Error, platform};

const DISCARD: &str = "/dev/null";

/// ssh's settings about host keys, for one connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Policy {
    /// The user's files. ssh saves new keys in the first.
    pub user_files: Vec<PathBuf>,
    /// The system's files.
    pub system_files: Vec<PathBuf>,
    /// How ssh writes a new name.
    pub spelling: Spelling,
    /// What ssh does about an unknown key.
    pub stance: Stance,
}

/// What ssh does about an unknown key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stance {
    /// It asks a person.
    Ask,
    /// It would ask, but runs under `BatchMode`, and so refuses.
    Batch,
    /// It refuses: `StrictHostKeyChecking yes`.
    Strict,
    /// It accepts and saves the key: `accept-new` or `no`.
    Lenient,
    /// It keeps no record, as its file is `/dev/null` or `none`.
    Forgetful,
}

impl Policy {
    /// ssh's built-in defaults, for a user at `home`.
    pub(crate) fn default_for(home: &Path) -> Self {
        Self {
            user_files: [".ssh/known_hosts", ".ssh/known_hosts2"]
                .map(|file| home.join(file))
                .into(),
            system_files: platform::SYSTEM_FILES.map(PathBuf::from).into(),
            spelling: Spelling::Readable,
            stance: Stance::Ask,
        }
    }

    /// The defaults, but with this one file.
    pub fn for_file(file: PathBuf) -> Self {
        Self {
            user_files: vec![file],
            system_files: Vec::new(),
            ..Self::default_for(Path::new(""))
        }
    }

    /// All files, in the order in which ssh reads them.
    pub fn files(&self) -> Vec<PathBuf> {
        [&self.user_files[..], &self.system_files].concat()
    }
}

/// The output of `ssh -G`.
pub(crate) struct Resolved(pub(crate) String);

impl Resolved {
    pub(crate) fn value(&self, option: &str) -> Option<&str> {
        self.0.lines().find_map(|line| line.strip_prefix(option)?.strip_prefix(' '))
    }

    pub(crate) fn policy(&self) -> Result<Policy, Error> {
        let required = |option| {
            self.value(option).ok_or_else(|| Error::Query(format!("it names no {option}")))
        };
        let is_on = |option| required(option).map(|value| matches!(value, "yes" | "true"));

        let mut user_files = split_paths(self.value("userknownhostsfile").unwrap_or("none"))?;
        let stance = match required("stricthostkeychecking")? {
            _ if user_files.first().is_none_or(|file| file == Path::new(DISCARD)) => {
                Stance::Forgetful
            }
            "ask" if is_on("batchmode")? => Stance::Batch,
            "ask" => Stance::Ask,
            "yes" | "true" => Stance::Strict,
            "accept-new" | "no" | "off" | "false" => Stance::Lenient,
            other => {
                return Err(Error::Query(format!(
                    "StrictHostKeyChecking {other} is new to Trustdesk"
                )));
            }
        };
        let mut system_files = split_paths(self.value("globalknownhostsfile").unwrap_or("none"))?;
        for files in [&mut user_files, &mut system_files] {
            // A file that is named twice would be edited twice.
            let mut seen = HashSet::from([PathBuf::from(DISCARD)]);
            files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
        }
        let spelling = if is_on("hashknownhosts")? { Spelling::Hashed } else { Spelling::Readable };
        Ok(Policy { user_files, system_files, spelling, stance })
    }
}

/// `ssh -G` joins paths with spaces and quotes none, so a space may also lie inside a path.
/// A reading that names an existing file wins: overlooking a file could hide a changed key.
fn split_paths(value: &str) -> Result<Vec<PathBuf>, Error> {
    let words: Vec<_> = value.split(' ').collect();
    let mut paths = Vec::new();
    let mut rest = if value == "none" { &[] } else { &words[..] };
    while !rest.is_empty() {
        let readings = (1..=rest.len()).map(|count| absolute(&rest[..count].join(" ")));
        let readings = readings.collect::<Result<Vec<_>, _>>()?;
        let starts_path = |word: &&str| word.starts_with(['/', '~']) || Path::new(word).is_file();
        let last = readings.iter().rposition(|path| path.exists() && !path.is_dir());
        let last =
            last.or_else(|| rest[1..].iter().position(starts_path)).unwrap_or(rest.len() - 1);
        paths.push(readings[last].clone());
        rest = &rest[last + 1..];
    }
    Ok(paths)
}

fn absolute(path: &str) -> Result<PathBuf, Error> {
    let found = match path.strip_prefix("~/") {
        Some(below) => platform::login_home().map(|home| home.join(below)),
        // These name another file in each process.
        None if ["~", "/dev/stdin", "/dev/fd/", "/proc/"]
            .iter()
            .any(|start| path.starts_with(start)) =>
        {
            None
        }
        None => std::path::absolute(path).ok(),
    };
    found.ok_or_else(|| Error::Query(format!("cannot locate the file {path:?}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spaces_inside_paths_are_told_from_spaces_between_them() {
        let folder = tempfile::TempDir::new().unwrap();
        let path = |name| folder.path().join(name);
        std::fs::create_dir(path("my")).unwrap();
        std::fs::create_dir(path("my ssh ")).unwrap();
        std::fs::write(path("my ssh /hosts"), "").unwrap();

        let paths = [path("my ssh /hosts"), path("not there yet"), path("my/hosts")];
        let joined =
            paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(" ");
        assert_eq!(split_paths(&joined).unwrap(), paths);
        assert!(split_paths("/dev/stdin /other").is_err());
        assert_eq!(split_paths("none").unwrap(), [] as [PathBuf; 0]);
    }

    #[test]
    fn an_unfamiliar_policy_is_an_error() {
        let resolved = |checking| {
            let rest = "userknownhostsfile /k\nbatchmode no\nhashknownhosts yes";
            Resolved(format!("stricthostkeychecking {checking}\n{rest}")).policy()
        };
        assert_eq!(
            resolved("ask").map(|policy| (policy.stance, policy.spelling)).unwrap(),
            (Stance::Ask, Spelling::Hashed)
        );
        assert!(matches!(resolved("sometimes"), Err(Error::Query(_))));
    }
}
