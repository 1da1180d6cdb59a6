//! Logins through a WebSSH2 gateway, judged by the same known_hosts as ssh's own.
//!
//! A [`Plan`] says where to go and what to trust; a [`Guide`] is the face that follows the login.
//! The window's guide is a [`Tab`].

mod consent;
mod host_key;
mod login;
mod plan;
mod saved;
mod session;
mod tabs;

pub use plan::{Credential, Destination, Form, FormField, Guide, KeyChange, Plan, Unknown};
pub use saved::SavedConnection;
pub use session::{Finished, Session};
pub(crate) use tabs::Tabs;
pub use tabs::{Tab, TabId, TabStage};
