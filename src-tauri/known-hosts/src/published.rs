//! Fingerprints that hosting services publish, as read in December 2026.

use crate::{HostKey, HostName};

/// How a key compares with what its host's operator publishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Published {
    /// The named operator publishes this key for this host.
    Matches(&'static str),
    /// The named operator publishes keys for this host, and this is none of them.
    Contradicts(&'static str),
    /// GitHub's former RSA key, whose private half was exposed. It is unsafe under any name.
    Withdrawn,
}

struct Service {
    operator: &'static str,
    names: [&'static str; 2],
    fingerprints: [&'static str; 3],
}

const WITHDRAWN: &str = "SHA256:nThbg6kXUpJWGl7E1IGOCspRomTxdCARLviKw6E5SY8";

const SERVICES: [Service; 2] = [
    Service {
        operator: "GitHub",
        names: ["github.com", "[ssh.github.com]:443"],
        fingerprints: [
            "SHA256:+DiY3wvvV6TuJJhbpZisF/zLDA0zPMSvHdkr4UvCOqU",
            "SHA256:p2QAMXNIC1TJYWeIOttrVc98/R1BUFWu3/LiyKgUfQM",
            "SHA256:uNiVztksCsDhcc0u9e8BujQXVUpKZIDTMczCvj3tD2s",
        ],
    },
    Service {
        operator: "GitLab",
        names: ["gitlab.com", "[altssh.gitlab.com]:443"],
        fingerprints: [
            "SHA256:eUXGGm1YGsMAS7vkcx6JOJdOGHPem5gQp4taiCfCLB8",
            "SHA256:HbW3g8zUjNSksFbqTiUWPWg2Bq1x8xdGUrliXFzSnUw",
            "SHA256:ROQFvPThGrW4RuWLoL9tq9I9zJ42fK4XywyRtbOz/EQ",
        ],
    },
];

impl Published {
    /// `None` where Trustdesk has no published fingerprints to go by.
    pub fn compare(name: &HostName, key: &HostKey) -> Option<Self> {
        let fingerprint = key.fingerprint().to_string();
        if fingerprint == WITHDRAWN {
            return Some(Self::Withdrawn);
        }
        let service = SERVICES.iter().find(|service| service.names.contains(&name.as_str()))?;
        Some(match service.fingerprints.contains(&fingerprint.as_str()) {
            true => Self::Matches(service.operator),
            false => Self::Contradicts(service.operator),
        })
    }
}
