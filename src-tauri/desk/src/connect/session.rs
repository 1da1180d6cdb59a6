//! A login that has succeeded.

use serde::Serialize;
use tokio::sync::oneshot;
use webssh::Input;

use super::Guide;
use super::host_key::Judge;
use crate::Result;
use crate::terminal::{Console, Output, Size};

/// Ends a shell that reads its commands from a pipe.
const END_OF_INPUT: &[u8] = b"\x04";

/// Good for one shell or one command.
pub struct Session<'a, G> {
    pub(super) session: webssh::Session,
    pub(super) judge: Judge<'a, G>,
}

/// What a command left behind.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finished {
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
    /// Its exit status, unless that was cut off.
    pub status: Option<u8>,
    /// False if the gateway cut either stream short.
    pub complete: bool,
}

impl<G: Guide> Session<'_, G> {
    /// Runs `command` with no input. The gateway sends nothing until it has ended.
    pub async fn exec(self, command: &str) -> Result<Finished> {
        match self.session.exec(command).await {
            Ok(webssh::Finished { stdout, stderr, status, .. }) => Ok(Finished {
                complete: stdout.is_complete && stderr.is_complete,
                stdout: stdout.text,
                stderr: stderr.text,
                status,
            }),
            Err(error) => Err(self.judge.explain(error).await),
        }
    }

    /// Joins a shell to `console` until one of them ends.
    pub async fn shell(self, console: Console) -> Result<()> {
        let Console { term, output: screen, mut keys, mut size } = console;
        let (input, mut output) = self
            .session
            .shell(term.as_deref().unwrap_or("dumb"), wire_size(*size.borrow_and_update()));
        let (opened, is_open) = oneshot::channel();

        let show = async {
            let mut opened = Some(opened);
            while let Some(bytes) = output.next().await? {
                if let Some(opened) = opened.take() {
                    let _ = (screen.send(Output::Begin).await, opened.send(()));
                }
                if screen.send(Output::Stdout(bytes)).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        let control = async {
            // The gateway drops what comes before the shell is open, and only output shows that.
            let _ = is_open.await;
            let resizing = async {
                while size.changed().await.is_ok() {
                    let now = wire_size(*size.borrow_and_update());
                    input.resize(now).await?;
                }
                Ok(())
            };
            // If input fails, the output tells why.
            let _ = tokio::try_join!(type_into(&input, &mut keys), resizing);
            std::future::pending().await
        };
        let ended = tokio::select! {
            ended = show => ended,
            never = control => never,
        };
        output.close().await;
        match ended {
            Ok(()) => Ok(()),
            Err(error) => Err(self.judge.explain(error).await),
        }
    }
}

async fn type_into(
    input: &Input,
    keys: &mut tokio::sync::mpsc::Receiver<Vec<u8>>,
) -> std::result::Result<(), webssh::Error> {
    while let Some(typed) = keys.recv().await {
        input.write(&typed).await?;
    }
    input.write(END_OF_INPUT).await
}

fn wire_size(Size { columns, rows }: Size) -> webssh::Size {
    webssh::Size { columns, rows }
}
