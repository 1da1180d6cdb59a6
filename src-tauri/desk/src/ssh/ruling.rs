//! What the desk does about a key that the hook reports.

use std::time::Duration;

use inbox::{Attendance, Choice, Decider, Outcome, RequestId, Text};
use known_hosts::{Judgement, Verdict, judge};
use openssh::{Report, Stance};
use serde::{Deserialize, Serialize};

use crate::requests::{Question, Ticket};
use crate::{Area, Desk, Error, Result};

/// How long a request from a batch job waits for someone to come by.
const BATCH_PATIENCE: Duration = Duration::from_secs(60 * 60);
const WARNING_PATIENCE: Duration = Duration::from_secs(7 * 24 * 60 * 60);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ruling {
    StepAside,
    Trust,
    Refuse,
}

enum Step {
    Done(Ruling),
    Warned(Ticket),
    LeftBehind(Ticket),
    Waiting(Ticket),
}

impl Desk {
    /// `tell` gets words for the person at ssh's terminal.
    pub(crate) async fn rule_on(&self, report: Report, tell: impl Fn(Text)) -> Result<Ruling> {
        let name = report.name.clone();
        let ticket = match self.run(move |desk| desk.take_up(report)).await? {
            Step::Done(ruling) => return Ok(ruling),
            Step::Warned(Ticket { id, .. }) => {
                tell(
                    format!(
                        "{name} presented a key that is not trusted. See warning {id} in the inbox"
                    )
                    .into(),
                );
                return Ok(Ruling::StepAside);
            }
            Step::LeftBehind(Ticket { id, .. }) => {
                tell(
                    format!("{name} is new. Answer request {id} in the inbox, then try again")
                        .into(),
                );
                return Ok(Ruling::StepAside);
            }
            Step::Waiting(ticket) => ticket,
        };
        tell(
            format!("{name} is new. Waiting for your answer to request {} in the inbox", ticket.id)
                .into(),
        );
        let why = match ticket.outcome().await {
            outcome if outcome.grants() => return Ok(Ruling::Trust),
            Outcome::Interrupted => return Ok(Ruling::StepAside),
            Outcome::TimedOut => "nobody answered in time",
            Outcome::Dismissed => "the prompt was closed",
            _ => "the request was denied",
        };
        tell(format!("not connecting to {name}: {why}").into());
        Ok(Ruling::Refuse)
    }

    fn take_up(&self, report: Report) -> Result<Step> {
        // Judged again with the inbox locked, or an approval just now would be asked for twice.
        let requests = self.requests();
        let judgement = judge_report(&report)?;
        let stance = report.policy.stance;
        let (request, attendance, patience) = match (judgement.verdict, stance) {
            (Verdict::Trusted, _) => return Ok(Step::Done(Ruling::Trust)),
            (Verdict::Changed | Verdict::Revoked, _) => {
                (self.warning_card(&report, &judgement)?, Attendance::Absent, WARNING_PATIENCE)
            }
            (Verdict::Unknown, Stance::Forgetful) => return Ok(Step::Done(Ruling::StepAside)),
            (Verdict::Unknown, Stance::Strict | Stance::Lenient) => {
                self.sight(&report)?;
                self.store().note(
                    &self.new_host_card(&report)?,
                    Outcome::LeftToSsh,
                    Decider::Nobody,
                )?;
                self.changed(Area::Activity);
                return Ok(Step::Done(Ruling::StepAside));
            }
            (Verdict::Unknown, Stance::Batch) => {
                (self.new_host_card(&report)?, Attendance::Absent, BATCH_PATIENCE)
            }
            (Verdict::Unknown, Stance::Ask) => {
                let patience = Duration::from_secs(self.settings()?.prompt_seconds.into());
                (self.new_host_card(&report)?, Attendance::Waiting, patience)
            }
        };

        self.sight(&report)?;
        let is_warning = request.is_warning();
        let policy = &report.policy;
        let topic = format!(
            "{:?}",
            (request.kind, &report.name, report.key.fingerprint(), policy.files(), policy.spelling)
        );
        let on_approval =
            Box::new(move |desk: &Desk, id, choice| desk.approve_host(&report, id, choice));
        let ticket =
            requests.ask(Question { topic, request, attendance, patience, on_approval })?;
        Ok(match (ticket.decided(), attendance) {
            _ if is_warning => Step::Warned(ticket),
            (Some(outcome), _) if outcome.grants() => Step::Done(Ruling::Trust),
            (_, Attendance::Absent) => Step::LeftBehind(ticket),
            (_, Attendance::Waiting) => Step::Waiting(ticket),
        })
    }

    /// The files may have changed while the prompt was up, so the verdict is reached once more.
    fn approve_host(&self, report: &Report, _id: RequestId, choice: Choice) -> Result<()> {
        let target = report.policy.user_files.first().filter(|_| choice == Choice::Approve);
        let lock = known_hosts::Lock::acquire(target.map(AsRef::as_ref))?;
        match (judge_report(report)?.verdict, target) {
            (Verdict::Changed | Verdict::Revoked, _) => Err(Error::refused(format!(
                "known_hosts has changed since {} was asked about, and now speaks against this key. Deny this request",
                report.name
            ))),
            (Verdict::Unknown, Some(target)) => {
                let file = known_hosts::Snapshot::read(target)?;
                let mut patch = known_hosts::Patch::default();
                patch.add_host(&file, &report.name, &report.key, report.policy.spelling)?;
                Ok(file.replace(&patch, &lock)?)
            }
            (Verdict::Trusted | Verdict::Unknown, _) => Ok(()),
        }
    }

    fn sight(&self, report: &Report) -> Result<()> {
        Ok(self.store().sight([(report.key.fingerprint().to_string(), report.name.to_string())])?)
    }
}

fn judge_report(report: &Report) -> Result<Judgement> {
    Ok(judge(&report.policy.files(), &report.name, &report.key)?)
}
