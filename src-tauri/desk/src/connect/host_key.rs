//! Every decision about the host key in one login. Each is shown and recorded.

use inbox::{Decider, Evidence, KeyView, Kind, Outcome, Request, Text, Tone};
use known_hosts::{Fingerprint, HostKey, HostName, Judgement, Verdict, judge, judge_fingerprint};
use openssh::{Policy, Report, Stance};
use webssh::Check;

use super::{Guide, KeyChange, Plan, Unknown};
use crate::hosts::Edit;
use crate::keyview::{one_fingerprint, view, view_of_digest};
use crate::{Area, Desk, Error, Result};

pub(super) struct Judge<'a, G> {
    desk: &'a Desk,
    plan: &'a Plan,
    guide: &'a G,
    name: HostName,
    policy: Policy,
    pinned: Option<Fingerprint>,
    /// The key that a person approved during this login, which may not have been saved.
    pub(super) approved: Option<Fingerprint>,
}

pub(super) enum Ruling {
    Trusted,
    Accepted,
    Ask(HostKey),
}

impl<'a, G: Guide> Judge<'a, G> {
    pub(super) async fn new(desk: &'a Desk, plan: &'a Plan, guide: &'a G) -> Result<Self> {
        let name = HostName::new(plan.target.host(), plan.target.port())?;
        let pinned = plan.fingerprint.as_deref().map(one_fingerprint).transpose()?;
        let (scope, host) = (plan.scope.clone(), name.clone());
        let mut policy = desk.run(move |desk| desk.policy(&scope, Some(&host))).await?;
        // The files are ssh's, but a lax setting for ssh is no consent for a gateway.
        policy.stance = Stance::Ask;
        Ok(Self { desk, plan, guide, name, policy, pinned, approved: None })
    }

    /// Answers the gateway's question. An error rejects the key.
    pub(super) async fn rule(&self, key: &webssh::HostKey) -> Result<Ruling> {
        let key = HostKey::from_blob(key.blob())?;
        let (files, name, presented) = (self.policy.files(), self.name.clone(), key.clone());
        let judgement = self.desk.run(move |_| Ok(judge(&files, &name, &presented)?)).await?;
        let shown = view(&key);
        if matches!(judgement.verdict, Verdict::Changed | Verdict::Revoked) {
            self.desk.warn_of_host(self.report(&key)).await?;
            return Err(self.contradicted(&judgement, &shown));
        }
        self.check_pin(key.fingerprint(), &shown).await?;

        let (ruling, tone, title) = match (judgement.verdict, self.plan.unknown) {
            _ if self.approved == Some(key.fingerprint()) => return Ok(Ruling::Accepted),
            _ if self.pinned.is_some() => {
                (Ruling::Trusted, Tone::Good, "Host key has the given fingerprint")
            }
            (Verdict::Trusted, _) => {
                (Ruling::Trusted, Tone::Good, "Host key is in your known_hosts")
            }
            (_, Unknown::Ask) => return Ok(Ruling::Ask(key)),
            (_, Unknown::Accept) => {
                (Ruling::Accepted, Tone::Caution, "Unknown host key accepted unchecked")
            }
            (_, Unknown::Reject | Unknown::Strict) => return Err(self.refuse_unknown(shown).await),
        };
        self.record(tone, title, Some(shown), Outcome::Done).await.map(|()| ruling)
    }

    /// Succeeds only if a person trusts the key, and after it is saved where they wanted that.
    pub(super) async fn ask(&self, key: &HostKey) -> Result<()> {
        let granted = match self.guide.trust(self.name.as_str(), &view(key)).await {
            None => self.desk.ask_about_host(self.report(key)).await?,
            Some(false) => self
                .record(Tone::Neutral, "Host key declined", Some(view(key)), Outcome::Denied)
                .await
                .map(|()| false)?,
            Some(true) => {
                let (scope, edit) = (
                    self.plan.scope.clone(),
                    Edit::Trust { host: self.name.to_string(), keys: vec![key.to_string()] },
                );
                self.desk
                    .run(move |desk| desk.apply(&scope, &edit, None, Decider::Command))
                    .await
                    .map(|_| true)?
            }
        };
        granted.then_some(()).ok_or_else(|| webssh::Error::KeyRejected.into())
    }

    /// The gateway has let a key through, perhaps without asking. An error hangs up.
    pub(super) async fn review(&self, check: Check) -> Result<()> {
        let (algorithm, fingerprint, known_there) = match check {
            Check::Approved(key) if self.approved.is_some() => {
                let shown = view_of(key.algorithm(), key.fingerprint());
                return self
                    .record(Tone::Good, "Host key approved by you", Some(shown), Outcome::Done)
                    .await;
            }
            Check::Approved(_) => return Ok(()),
            Check::KnownToGateway { algorithm, fingerprint } => (algorithm, fingerprint, true),
            Check::LetThrough { algorithm, fingerprint } => (algorithm, fingerprint, false),
            _ => {
                self.insist_on_a_check().await?;
                return self
                    .record(
                        Tone::Danger,
                        "The gateway checks no host keys, so this host could be an impostor",
                        None,
                        Outcome::Done,
                    )
                    .await;
            }
        };
        let (shown, fingerprint) =
            (view_of(&algorithm, fingerprint), Fingerprint::from(*fingerprint.as_bytes()));
        let (files, name) = (self.policy.files(), self.name.clone());
        let judgement =
            self.desk.run(move |_| Ok(judge_fingerprint(&files, &name, fingerprint)?)).await?;
        if matches!(judgement.verdict, Verdict::Changed | Verdict::Revoked) {
            let mut card = self.warning(
                "The gateway let through a key that contradicts your known_hosts",
                shown.clone(),
            );
            card.stored = judgement
                .lines
                .iter()
                .take(4)
                .map(|line| self.desk.stored_key(&self.name, line))
                .collect::<Result<_>>()?;
            card.advice.insert(0, "Trustdesk hung up, but the gateway may have sent your password or key to that host. Change it.".into());
            self.desk.warn(card).await?;
            return Err(self.contradicted(&judgement, &shown));
        }
        self.check_pin(fingerprint, &shown).await?;

        let known_here = judgement.verdict == Verdict::Trusted || self.pinned.is_some();
        let (tone, title) = match (known_there, known_here) {
            (_, false) if self.plan.unknown == Unknown::Strict => {
                return Err(self.refuse_unknown(shown).await);
            }
            (true, true) => (Tone::Good, "Host key is known to the gateway and to you"),
            (true, false) => (Tone::Neutral, "Host key is known to the gateway, but not to you"),
            (false, true) => {
                (Tone::Good, "The gateway let the host key through unchecked, but you know it")
            }
            (false, false) => (Tone::Caution, "The gateway let an unknown host key through"),
        };
        self.record(tone, title, Some(shown), Outcome::Done).await
    }

    /// Fails if the user demands a key that this gateway will never show.
    pub(super) async fn insist_on_a_check(&self) -> Result<()> {
        if self.pinned.is_none() && self.plan.unknown != Unknown::Strict {
            return Ok(());
        }
        self.record(Tone::Danger, "The gateway checks no host keys", None, Outcome::Refused)
            .await?;
        Err(Error::refused(
            "the gateway checks no host keys, so the one that you insist on cannot be confirmed",
        ))
    }

    /// Raises the warning or writes the record that `error` calls for.
    pub(super) async fn explain(&self, error: webssh::Error) -> Error {
        let noted = match &error {
            webssh::Error::KeyMismatch { algorithm, presented, stored } => {
                self.warn_of_change(
                    "The gateway knows this host by another key",
                    view_of(algorithm, *presented),
                    *stored,
                )
                .await
            }
            webssh::Error::KeyChanged { original, presented } => {
                self.warn_of_change(
                    "The host key changed during the session",
                    view_of("", *presented),
                    Some(*original),
                )
                .await
            }
            webssh::Error::KeyUnknownToGateway { algorithm, fingerprint } => {
                self.record(
                    Tone::Caution,
                    "The gateway refused an unknown host key",
                    Some(view_of(algorithm, *fingerprint)),
                    Outcome::Refused,
                )
                .await
            }
            webssh::Error::KeyDenied => {
                self.record(
                    Tone::Caution,
                    "The gateway refused the host key",
                    None,
                    Outcome::Refused,
                )
                .await
            }
            _ => Ok(()),
        };
        if let Err(unrecorded) = noted {
            self.tell(Tone::Caution, unrecorded.message);
        }
        error.into()
    }

    pub(super) fn tell(&self, tone: Tone, text: impl Into<Text>) {
        self.guide.tell(Evidence::checked(tone, text));
    }

    /// Fails unless this is the key that was given, or approved earlier in this login.
    async fn check_pin(&self, presented: Fingerprint, shown: &KeyView) -> Result<()> {
        if let Some(approved) = self.approved.filter(|approved| *approved != presented) {
            let title = "The host key changed during the login";
            self.warn_of_change(title, shown.clone(), Some(approved)).await?;
            return Err(Error::refused(format!(
                "the host's key is now {presented}, not {approved}"
            )));
        }
        let Some(pinned) = self.pinned.filter(|pinned| *pinned != presented) else { return Ok(()) };
        self.record(
            Tone::Danger,
            "Host key lacks the given fingerprint",
            Some(shown.clone()),
            Outcome::Refused,
        )
        .await?;
        Err(Error::refused(format!("the host's key is {presented}, not {pinned}")))
    }

    async fn refuse_unknown(&self, shown: KeyView) -> Error {
        let recorded = self
            .record(Tone::Caution, "Unknown host key refused", Some(shown), Outcome::Refused)
            .await;
        recorded.err().unwrap_or_else(|| {
            Error::refused(format!(
                "{} is not in known_hosts. Check its key, and give --fingerprint",
                self.name
            ))
        })
    }

    fn contradicted(&self, judgement: &Judgement, presented: &KeyView) -> Error {
        if judgement.verdict == Verdict::Revoked {
            self.tell(Tone::Danger, "The host key is revoked.");
            return Error::refused(format!(
                "{} presented the revoked key {}",
                self.name, presented.fingerprint
            ));
        }
        self.alarm(
            judgement.lines.first().map(|line| line.key.fingerprint().to_string()),
            presented,
        );
        Error::refused(format!("the key of {} contradicts your known_hosts", self.name))
    }

    async fn warn_of_change(
        &self,
        title: &str,
        presented: KeyView,
        expected: Option<impl ToString>,
    ) -> Result<()> {
        let expected = expected.map(|expected| expected.to_string());
        self.alarm(expected.clone(), &presented);
        let mut card = self.warning(title, presented);
        card.evidence.extend(
            expected.map(|expected| {
                Evidence::claimed(format!("The key was expected to be {expected}."))
            }),
        );
        self.desk.warn(card).await
    }

    fn alarm(&self, stored: Option<String>, presented: &KeyView) {
        let stored = stored.unwrap_or_else(|| "unknown".into());
        self.guide.alarm(KeyChange {
            address: self.plan.address(),
            stored,
            presented: presented.fingerprint.clone(),
        });
    }

    fn warning(&self, title: &str, presented: KeyView) -> Request {
        let advice = [
            "The host may have been reinstalled, or someone may be intercepting the connection.",
            "Tell the gateway's operator, and check the host's key by another route.",
        ];
        Request { advice: advice.map(Text::from).into(), ..self.card(title, Some(presented)) }
    }

    async fn record(
        &self,
        tone: Tone,
        title: &str,
        key: Option<KeyView>,
        outcome: Outcome,
    ) -> Result<()> {
        self.tell(
            tone,
            key.as_ref().map_or(format!("{title}."), |key| format!("{title}: {}", key.fingerprint)),
        );
        let card = self.card(title, key);
        let by = if outcome == Outcome::Denied { Decider::Command } else { Decider::Nobody };
        let noted = self.desk.run(move |desk| {
            Ok(desk.store().note(&card, outcome, by).map(|_| desk.changed(Area::Activity))?)
        });
        noted.await
    }

    fn card(&self, title: &str, key: Option<KeyView>) -> Request {
        Request {
            key,
            asker: Some(self.asker().into()),
            ..Request::new(Kind::Gateway, title, &self.name)
        }
    }

    fn report(&self, key: &HostKey) -> Report {
        Report::relayed(self.name.clone(), key.clone(), self.policy.clone(), self.asker())
    }

    fn asker(&self) -> String {
        format!("the gateway {}", self.plan.gateway)
    }
}

/// Where it does not ask, the gateway tells only a key's type and fingerprint.
fn view_of(algorithm: &str, fingerprint: webssh::Fingerprint) -> KeyView {
    view_of_digest(algorithm, &fingerprint.to_string())
}
