//! The verdict on a presented key, reached by the same steps as in ssh.

use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use memchr::memmem;
use serde::Serialize;
use specta::Type;
use ssh_key::{Algorithm, Certificate, HashAlg};

use crate::line::{Encoding, Line};
use crate::reader::for_each_line;
use crate::{Error, Fingerprint, HostKey, HostName, KeyError, Marker};

/// What known_hosts says about a key for a host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Type)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// A line holds the key, or an authority vouches for its certificate.
    Trusted,
    /// No line holds a key for this host.
    Unknown,
    /// The host is known, but by other keys only.
    Changed,
    /// A `@revoked` line names the key, or the authority behind it.
    Revoked,
}

/// A verdict with the lines that led to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Judgement {
    /// The verdict.
    pub verdict: Verdict,
    /// The line that trusts or revokes the key, or all the lines that hold other keys.
    pub lines: Vec<Stored>,
    /// Key types on this host's lines that Trustdesk cannot read, but a newer ssh may.
    pub foreign_types: Vec<String>,
}

/// A key in a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stored {
    /// The file.
    pub path: PathBuf,
    /// The line, counted from 1.
    pub line: usize,
    /// The line's marker.
    pub marker: Option<Marker>,
    /// The line's key.
    pub key: HostKey,
    /// The line has a byte-order mark or is UTF-16, so ssh itself does not see it.
    pub misencoded: bool,
}

/// Judges `key` for `name` by all of `files` together. A missing file is an empty one; a file
/// that cannot be read is an error.
pub fn judge(files: &[PathBuf], name: &HostName, key: &HostKey) -> Result<Judgement, Error> {
    judge_by(files, name, |lines, portless| decide(lines, portless, name, key))
}

/// Like [`judge`], for a plain key of which only the fingerprint is known.
pub fn judge_fingerprint(
    files: &[PathBuf],
    name: &HostName,
    key: Fingerprint,
) -> Result<Judgement, Error> {
    judge_by(files, name, |lines, portless| {
        if let Some(stored) =
            lines.iter().chain(portless).find(|stored| stored.key.fingerprint() == key)
        {
            return decide(lines, portless, name, &stored.key.plain());
        }
        let held: Vec<_> = lines.iter().filter(|stored| stored.marker.is_none()).collect();
        (if held.is_empty() { Verdict::Unknown } else { Verdict::Changed }, held)
    })
}

/// Gives `decide` the lines about `name`, and those about it without its port.
fn judge_by(
    files: &[PathBuf],
    name: &HostName,
    decide: impl for<'a> FnOnce(&'a [Stored], &'a [Stored]) -> Outcome<'a>,
) -> Result<Judgement, Error> {
    let portless = name.without_port();
    let (mut about_name, mut about_portless, mut foreign_types) = (vec![], vec![], vec![]);
    for path in files {
        for_each_line(path, |number, raw| {
            let line = Line::decode(raw);
            let Ok(Some(entry)) = line.entry() else { return };
            for (name, lines) in
                [(Some(name), &mut about_name), (portless.as_ref(), &mut about_portless)]
            {
                if !name.is_some_and(|name| name.matches(entry.names)) {
                    continue;
                }
                match entry.key() {
                    Ok(key) => lines.push(Stored {
                        path: path.clone(),
                        line: number,
                        marker: entry.marker,
                        key,
                        misencoded: line.encoding != Encoding::Plain,
                    }),
                    Err(KeyError::UnknownType(key_type)) => foreign_types.push(key_type),
                    Err(_) => {}
                }
            }
        })?;
    }
    let (verdict, lines) = decide(&about_name, &about_portless);
    Ok(Judgement { verdict, lines: lines.into_iter().cloned().collect(), foreign_types })
}

/// The names under which `files` hold `key`. A hashed name is given as `None`, unless it is
/// one of `candidates`.
pub fn names_trusting(
    files: &[PathBuf],
    key: &HostKey,
    candidates: &[HostName],
) -> Result<Vec<Option<String>>, Error> {
    let base64 = key.base64();
    let finder = memmem::Finder::new(&base64);
    let mut names = Vec::new();
    for path in files {
        for_each_line(path, |_, raw| {
            let line = Line::decode(raw);
            let Ok(Some(entry)) = line.entry() else { return };
            if entry.marker.is_some()
                || finder.find(entry.rest).is_none()
                || entry.key().as_ref() != Ok(key)
            {
                return;
            }
            names.push(match entry.names.starts_with(b"|") {
                true => candidates
                    .iter()
                    .find(|name| name.matches(entry.names))
                    .map(HostName::to_string),
                false => Some(String::from_utf8_lossy(entry.names).into_owned()),
            });
        })?;
    }
    Ok(names)
}

/// The numbers of the lines in `file` that give `name` a key, or give it the key `only`.
pub fn lines_about(
    file: &Path,
    name: &HostName,
    only: Option<Fingerprint>,
) -> Result<Vec<usize>, Error> {
    let mut numbers = Vec::new();
    for_each_line(file, |number, raw| {
        if let Ok(Some(entry)) = Line::decode(raw).entry()
            && entry.marker.is_none()
            && name.matches(entry.names)
            && entry.key().is_ok_and(|key| only.is_none_or(|only| only == key.fingerprint()))
        {
            numbers.push(number);
        }
    })?;
    Ok(numbers)
}

type Outcome<'a> = (Verdict, Vec<&'a Stored>);

/// ssh tries a certificate first, and then the plain key inside it. Where either finds nothing
/// for a host on another port, it tries again without the port, but believes only a match.
fn decide<'a>(
    lines: &'a [Stored],
    portless_lines: &'a [Stored],
    name: &HostName,
    key: &HostKey,
) -> Outcome<'a> {
    let portless = match portless_lines {
        [] => (Verdict::Unknown, vec![]),
        _ => decide(portless_lines, &[], name, key),
    };
    let authority = key.certificate().map(authority_of);
    let is_revoked =
        |stored: &Fingerprint| *stored == key.fingerprint() || Some(*stored) == authority;
    let marked = |marker| lines.iter().filter(move |stored| stored.marker == marker);

    if let Some(stored) =
        marked(Some(Marker::Revoked)).find(|stored| is_revoked(&stored.key.fingerprint()))
    {
        return (Verdict::Revoked, vec![stored]);
    }
    if let Some(certificate) = key.certificate() {
        let signed = |stored: &&Stored| {
            stored.key.certificate().is_none() && Some(stored.key.fingerprint()) == authority
        };
        match marked(Some(Marker::CertAuthority)).find(signed) {
            Some(stored) if vouches_for(certificate, name) => {
                return (Verdict::Trusted, vec![stored]);
            }
            // ssh has dropped the certificate by now, for the name without the port as well.
            Some(_) => return decide(lines, portless_lines, name, &key.plain()),
            None if portless.0 == Verdict::Trusted => return portless,
            None => {}
        }
        return match decide(lines, portless_lines, name, &key.plain()) {
            (Verdict::Unknown, _) if portless.0 == Verdict::Revoked => portless,
            outcome => outcome,
        };
    }

    let held: Vec<_> = marked(None).collect();
    // Of several matches, prefer one that ssh can read too.
    match held.iter().filter(|stored| stored.key == *key).min_by_key(|stored| stored.misencoded) {
        Some(stored) => (Verdict::Trusted, vec![stored]),
        None if !held.is_empty() => (Verdict::Changed, held),
        None if matches!(portless.0, Verdict::Trusted | Verdict::Revoked) => portless,
        None => (Verdict::Unknown, vec![]),
    }
}

fn authority_of(certificate: &Certificate) -> Fingerprint {
    let digest = certificate.signature_key().fingerprint(HashAlg::Sha256).sha256();
    Fingerprint(digest.expect("SHA-256 was asked for"))
}

fn vouches_for(certificate: &Certificate, name: &HostName) -> bool {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let authority = certificate.signature_key().fingerprint(HashAlg::Sha256);
    let (host, _) = name.host_and_port();
    let principals = certificate.valid_principals();
    certificate.cert_type().is_host()
        && certificate.critical_options().is_empty()
        && (principals.is_empty() || principals.iter().any(|principal| principal == host))
        // By default ssh takes no SHA-1 signature from an authority.
        && certificate.signature().algorithm() != (Algorithm::Rsa { hash: None })
        && certificate.validate_at(now, [&authority]).is_ok()
}
