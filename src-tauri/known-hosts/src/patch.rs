//! A change to a file, as the bytes that go and the bytes that come.

use std::ops::Range;

use crate::{Error, HostKey, HostName, Snapshot, Spelling};

/// Replacements in one [`Snapshot`], in the order of the file. All other bytes stay.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Patch {
    pub(crate) hunks: Vec<Hunk>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Hunk {
    pub(crate) offset: usize,
    pub(crate) old: Vec<u8>,
    pub(crate) new: Vec<u8>,
}

impl Patch {
    /// Puts `new` in place of `range`, which must lie after all earlier ranges.
    pub fn splice(&mut self, file: &Snapshot, range: Range<usize>, new: impl Into<Vec<u8>>) {
        assert!(range.start >= self.end(), "hunks must be in order");
        let old = file.bytes()[range.clone()].to_vec();
        self.hunks.push(Hunk { offset: range.start, old, new: new.into() });
    }

    /// Appends a line that trusts the plain `key` for `name`.
    pub fn add_host(
        &mut self,
        file: &Snapshot,
        name: &HostName,
        key: &HostKey,
        spelling: Spelling,
    ) -> Result<(), Error> {
        let names = name.spelled(spelling).map_err(Error::write(file.path()))?;
        self.add_line(file, format!("{names} {}", key.plain()).as_bytes());
        Ok(())
    }

    /// Appends `line`, after ending the file's last line if need be.
    pub(crate) fn add_line(&mut self, file: &Snapshot, line: &[u8]) {
        let end = file.bytes().len();
        let last = self.pieces(file.bytes()).rev().find_map(<[u8]>::last);
        let separator: &[u8] = if last.is_none_or(|&byte| byte == b'\n') { b"" } else { b"\n" };
        self.splice(file, end..end, [separator, line, b"\n"].concat());
    }

    /// The patched file, in pieces that borrow from `original`.
    pub(crate) fn pieces<'a>(
        &'a self,
        original: &'a [u8],
    ) -> impl DoubleEndedIterator<Item = &'a [u8]> {
        let changed = self.hunks.iter().enumerate().flat_map(move |(index, hunk)| {
            let kept_from = index.checked_sub(1).map_or(0, |before| self.hunks[before].end());
            [&original[kept_from..hunk.offset], &hunk.new[..]]
        });
        changed.chain([&original[self.end()..]])
    }

    fn end(&self) -> usize {
        self.hunks.last().map_or(0, Hunk::end)
    }
}

impl Hunk {
    fn end(&self) -> usize {
        self.offset + self.old.len()
    }
}
