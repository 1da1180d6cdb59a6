//! The user's known_hosts files.

mod check;
mod scope;

pub use check::{Check, DecidingLine, check};
pub use known_hosts::Verdict;
pub use scope::Scope;
