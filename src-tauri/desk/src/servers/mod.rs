//! XFTP servers: proving who answers at an address, and keeping an eye on those that were saved.

mod rounds;
mod saved;
mod verification;
mod verify;

pub(crate) use saved::Servers;
pub use saved::{LastCheck, SavedServer};
pub use verification::{
    CertificateView, ChecklistItem, Conclusion, Handshake, ProofVerdict, Verification, recheck,
};
pub use verify::Handshakes;
