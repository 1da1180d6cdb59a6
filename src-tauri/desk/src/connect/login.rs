//! The course of a login, over as many sockets as it takes.

use std::pin::pin;

use inbox::{Text, Tone};
use webssh::{Login, Prompt, Question, Step};

use super::host_key::{Judge, Ruling};
use super::{Credential, Form, FormField, Guide, Plan, Session};
use crate::keys::Passphrase;
use crate::{Desk, Error, Result};

impl Desk {
    /// Logs in. A refusal over the host's key is [`crate::ErrorKind::Refused`].
    pub async fn connect<'a, G: Guide>(
        &'a self,
        plan: &'a Plan,
        credential: &Credential,
        guide: &'a G,
    ) -> Result<Session<'a, G>> {
        let mut judge = Judge::new(self, plan, guide).await?;
        let credentials = self.credentials(plan, credential).await?;
        loop {
            let connection = plan.gateway.connect().await?;
            if !connection.checks_host_keys() {
                judge.insist_on_a_check().await?;
            }
            let mut login = connection.log_in(&plan.target, &credentials);
            let outcome = follow(&mut login, &mut judge, guide).await;
            login.close().await;
            if let Some(session) = outcome? {
                return Ok(Session { session, judge });
            }
        }
    }
}

/// `None` asks for a new socket: the key was approved after the gateway had stopped waiting.
async fn follow<G: Guide>(
    login: &mut Login,
    judge: &mut Judge<'_, G>,
    guide: &G,
) -> Result<Option<webssh::Session>> {
    let mut just_approved = false;
    loop {
        match login.next().await {
            Ok(Step::Question(question)) => match judge.rule(question.key()).await? {
                Ruling::Trusted => question.trusted(),
                Ruling::Accepted => question.accept(),
                Ruling::Ask(key) => match ask(login, judge, question, key).await? {
                    true => just_approved = true,
                    false => return Ok(None),
                },
            },
            Ok(Step::Checked(check)) => judge.review(check).await?,
            Ok(Step::Prompt(prompt)) => fill_in(login, guide, prompt).await?,
            Ok(Step::Ready(session)) => return Ok(Some(session)),
            Ok(_) => return Err(out_of_turn()),
            // The approval crossed with the deadline.
            Err(webssh::Error::Undecided) if just_approved => return Ok(None),
            Err(error) => return Err(judge.explain(error).await),
        }
    }
}

/// Asks a person, and succeeds only on a yes. Returns whether this socket was still waiting.
async fn ask<G: Guide>(
    login: &mut Login,
    judge: &mut Judge<'_, G>,
    question: Question,
    key: known_hosts::HostKey,
) -> Result<bool> {
    let in_time = {
        let mut decision = pin!(judge.ask(&key));
        tokio::select! {
            decided = &mut decision => decided.map(|()| true)?,
            ended = login.next() => match ended {
                Err(webssh::Error::Undecided) => {
                    judge.tell(Tone::Neutral, "The gateway cannot wait any longer. Take your time: a yes connects again.");
                    decision.await.map(|()| false)?
                }
                // Dropping the decision takes its prompt down.
                Err(error) => return Err(error.into()),
                Ok(_) => return Err(out_of_turn()),
            },
        }
    };
    judge.approved = Some(key.fingerprint());
    question.accept();
    Ok(in_time)
}

async fn fill_in(login: &mut Login, guide: &impl Guide, prompt: Prompt) -> Result<()> {
    let fields = prompt
        .fields()
        .iter()
        .map(|field| FormField { label: Text::new(field.label.trim()), secret: field.is_secret });
    let intro = [prompt.title(), prompt.message()]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(": ");
    let form = Form { intro: intro.into(), fields: fields.collect() };
    tokio::select! {
        answers = guide.fill_in(form) => {
            let answers = answers.ok_or(webssh::Error::PromptUnanswered)?;
            prompt.answer(&answers.iter().map(Passphrase::expose).collect::<Vec<_>>());
            Ok(())
        }
        ended = login.next() => Err(ended.map_or_else(Error::from, |_| out_of_turn())),
    }
}

fn out_of_turn() -> Error {
    Error::failed("the gateway went on without waiting for an answer, so the login was ended")
}
