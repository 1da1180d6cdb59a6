use std::process::{Command, Stdio};

use serde_json::json;
use webssh::{Error, Finished};

use crate::peer::*;

/// Runs the command as a host would, and lets `gateway` tamper with stdout and stderr.
async fn exec_through(command: &str, gateway: impl Fn(&mut [String; 2])) -> Finished {
    let (mut peer, session) = logged_in().await;
    let hosting = async {
        let request = peer.expect("exec").await;
        let mut shell = Command::new("sh");
        shell.args(["-c", request["command"].as_str().unwrap()]).env("SHELL", "/bin/sh");
        let ran = shell.stdin(Stdio::null()).output().unwrap();
        let mut streams = [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        gateway(&mut streams);
        let [stdout, stderr] = streams;
        peer.emit("data", json!(stdout)).await;
        if !stderr.is_empty() {
            peer.emit("data", json!(stderr)).await;
        }
        peer.expect_goodbye().await;
    };
    tokio::join!(session.exec(command), hosting).0.unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_command_gives_both_streams_and_its_status() {
    for (command, stdout, stderr, status) in [
        ("echo err >&2; echo out; exit 7", "out\n", "err\n", 7),
        ("true", "", "", 0),
        (r#"printf '%s' "it's" '$HOME \'"#, r"it's$HOME \", "", 0),
        ("echo one\necho two # comment", "one\ntwo\n", "", 0),
        ("exec >/dev/null 2>&1; exec false", "", "", 1),
        ("echo '[0:9]'; exit 255", "[0:9]\n", "", 255),
    ] {
        let finished = exec_through(command, |_| {}).await;
        let result = (&*finished.stdout.text, &*finished.stderr.text, finished.status);
        assert_eq!(result, (stdout, stderr, Some(status)), "{command}");
        assert!(finished.stdout.is_complete && finished.stderr.is_complete);
    }
}

#[tokio::test(start_paused = true)]
async fn a_syntax_error_or_a_signal_still_gives_a_status() {
    assert_eq!(exec_through("echo '", |_| {}).await.status, Some(2));
    assert_eq!(exec_through("kill -TERM $$", |_| {}).await.status, Some(143));
}

#[tokio::test(start_paused = true)]
async fn a_cut_stream_is_marked_and_the_other_gives_the_status() {
    let cut = |[stdout, _]: &mut [String; 2]| stdout.truncate(100_000);
    let finished = exec_through("yes | head -c 200000; exit 3", cut).await;
    assert_eq!((finished.stdout.text.len(), finished.stdout.is_complete), (100_000, false));
    assert_eq!((finished.stderr.is_complete, finished.status), (true, Some(3)));
}

#[tokio::test(start_paused = true)]
async fn output_after_the_marker_is_kept() {
    let finished = exec_through("echo early", |[stdout, _]| stdout.push_str("late\n")).await;
    assert_eq!((&*finished.stdout.text, finished.status), ("early\nlate\n", Some(0)));
}

#[tokio::test(start_paused = true)]
async fn a_forced_command_ends_without_a_status() {
    let forced = |streams: &mut [String; 2]| *streams = ["menu\n".to_owned(), String::new()];
    let finished = exec_through("true", forced).await;
    assert_eq!((&*finished.stdout.text, finished.status), ("menu\n", None));
}

#[tokio::test(start_paused = true)]
async fn a_broken_link_is_an_error_and_not_empty_output() {
    let (mut peer, session) = logged_in().await;
    let breaking = async {
        peer.expect("exec").await;
        peer.emit("ssherror", json!("Connection closed")).await;
    };
    assert!(matches!(tokio::join!(session.exec("true"), breaking).0, Err(Error::Ssh(_))));
}
