//! A shallow reading of ssh_config: every directive, whichever host it is for.
//! What holds for one host is asked of ssh itself.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use known_hosts::HostName;

use crate::Account;

/// Also ends a file that includes itself.
const MAX_FILES: usize = 1000;
const MAX_DEPTH: usize = 16;

pub(crate) struct Directive {
    /// In lower case.
    pub(crate) keyword: String,
    pub(crate) value: String,
}

impl Directive {
    pub(crate) fn parse(line: &str) -> Option<Self> {
        let (keyword, value) = line.trim().split_once([' ', '\t', '='])?;
        let value = value.trim_start_matches([' ', '\t', '=']).into();
        (!keyword.starts_with('#')).then(|| Self { keyword: keyword.to_ascii_lowercase(), value })
    }

    /// The value's words, without their quotes or a trailing comment.
    pub(crate) fn words(&self) -> Vec<String> {
        shlex::Shlex::new(&self.value).collect()
    }
}

impl Account {
    /// The names that ssh might look up for the hosts in the user's configuration.
    pub fn configured_hosts(&self) -> Vec<HostName> {
        let directives = self.directives();
        let mut names = BTreeSet::new();
        for block in directives.chunk_by(|_, next| !matches!(&*next.keyword, "host" | "match")) {
            let words = |keyword| {
                block
                    .iter()
                    .filter(move |directive| directive.keyword == keyword)
                    .flat_map(Directive::words)
            };
            let ports: Vec<u16> = words("port").flat_map(|port| port.parse()).chain([22]).collect();
            let mut hosts: Vec<_> = words("host").collect();
            let real: Vec<_> = words("hostname")
                .flat_map(|real| hosts.iter().map(move |host| real.replace("%h", host)))
                .collect();
            hosts.extend(real);
            names.extend(
                hosts
                    .iter()
                    .flat_map(|host| ports.iter().flat_map(|&port| HostName::new(host, port))),
            );
            names.extend(words("hostkeyalias").flat_map(|alias| alias.parse()));
        }
        names.into_iter().collect()
    }

    /// Each file that the user's configuration names as a known_hosts for some hosts.
    pub fn configured_files(&self) -> Vec<String> {
        let named = self
            .directives()
            .into_iter()
            .filter(|directive| directive.keyword == "userknownhostsfile");
        named
            .flat_map(|directive| directive.words())
            .filter(|file| !matches!(&**file, "none" | "/dev/null"))
            .collect()
    }

    /// The directives of the user's configuration and the files that it includes, in order.
    pub(crate) fn directives(&self) -> Vec<Directive> {
        let mut directives = Vec::new();
        self.read_into(&mut directives, &self.config_file(), 0, &mut 0);
        directives
    }

    fn read_into(
        &self,
        directives: &mut Vec<Directive>,
        file: &Path,
        depth: usize,
        files: &mut usize,
    ) {
        *files += 1;
        if depth > MAX_DEPTH || *files > MAX_FILES || !file.is_file() {
            return;
        }
        let text = fs::read(file).unwrap_or_default();
        for directive in String::from_utf8_lossy(&text).lines().filter_map(Directive::parse) {
            if directive.keyword != "include" {
                directives.push(directive);
                continue;
            }
            let home = glob::Pattern::escape(&self.home().to_string_lossy());
            for word in directive.words() {
                let pattern = match word.strip_prefix("~/") {
                    Some(below) => Path::new(&home).join(below),
                    None => Path::new(&home).join(".ssh").join(word),
                };
                for included in
                    glob::glob(&pattern.to_string_lossy()).into_iter().flatten().flatten()
                {
                    self.read_into(directives, &included, depth + 1, files);
                }
            }
        }
    }
}
