//! Sends a command's text to the hub while the command runs. A slow hub never holds up what produces the text.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::backlog::Backlog;
use crate::client::{Client, Failure, Request};
use crate::command_result::failed;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
const ACTION_SPACING: Duration = Duration::from_millis(500);
const LOG_SPACING: Duration = Duration::from_millis(250);
/// The hub learns from it that the log is still open, and the agent that the viewer still is.
const HEARTBEAT: Duration = Duration::from_secs(3);
const GIVE_UP_AFTER: Duration = Duration::from_secs(30);
const TOO_MANY_REQUESTS: u16 = 429;

/// Takes whole lines, and returns whether more are wanted.
pub type Sink<'a> = &'a mut dyn FnMut(&str) -> bool;

/// Runs the command, and gives the body of its result.
type Work<'a> = &'a mut dyn FnMut(Sink<'_>) -> Value;

pub struct Output<'a> {
    pub client: &'a Client,
    pub token: &'a fleetward_wire::Token,
    pub command_id: &'a str,
}

impl Output<'_> {
    /// The action runs on whatever the hub says. What is unsent at its end is only in the result.
    pub fn stream_action(&self, work: Work<'_>) -> Value {
        let (result, _) = while_sending(work, &|backlog| {
            while !backlog.wait_for_close(ACTION_SPACING) {
                let piece = backlog.take();
                if !piece.text.is_empty() {
                    self.send(&piece.text)?;
                }
            }
            Ok(())
        });
        result
    }

    /// `None` if the viewer has left, and so nobody waits for a result.
    pub fn stream_log(&self, work: Work<'_>) -> Option<Value> {
        match while_sending(work, &|backlog| self.send_log(backlog)) {
            (result, None) => Some(result),
            (_, Some(failure)) if has_viewer_left(&failure) => None,
            (_, Some(failure)) => Some(failed("ACTION_FAILED", &format!("cannot send the log: {failure}"))),
        }
    }

    fn send_log(&self, backlog: &Backlog) -> Result<(), Failure> {
        let mut sent_at: Option<Instant> = None;
        let mut accepted_at = Instant::now();
        loop {
            thread::sleep(LOG_SPACING);
            let has_ended = backlog.wait_for_close(Duration::ZERO);
            let piece = backlog.take();
            if piece.text.is_empty() && has_ended {
                return Ok(());
            }
            if piece.text.is_empty() && sent_at.is_some_and(|sent_at| sent_at.elapsed() < HEARTBEAT) {
                continue;
            }
            sent_at = Some(Instant::now());
            match self.send(&piece.text) {
                Ok(()) => accepted_at = Instant::now(),
                Err(failure) if has_viewer_left(&failure) || accepted_at.elapsed() > GIVE_UP_AFTER => {
                    return Err(failure);
                }
                Err(failure) => {
                    // It may have arrived, so sending it again could show lines twice.
                    backlog.count_as_dropped(&piece);
                    thread::sleep(failure.retry_after.unwrap_or(LOG_SPACING).min(HEARTBEAT));
                }
            }
        }
    }

    fn send(&self, text: &str) -> Result<(), Failure> {
        let path = format!("/v1/agent/commands/{}/output", self.command_id);
        let request = Request::post(&path, &json!({ "text": text })).with_token(self.token);
        self.client.send(request.with_timeout(REQUEST_TIMEOUT))?.no_content()
    }
}

fn has_viewer_left(failure: &Failure) -> bool {
    failure.status.is_some_and(|status| (400..500).contains(&status) && status != TOO_MANY_REQUESTS)
}

/// Returns when both have ended, so that no piece can follow the result.
fn while_sending(work: Work<'_>, send: &(dyn Fn(&Backlog) -> Result<(), Failure> + Sync)) -> (Value, Option<Failure>) {
    let backlog = Backlog::default();
    thread::scope(|scope| {
        let sender = scope.spawn(|| {
            let _closing = CloseOnDrop(&backlog);
            send(&backlog).err()
        });
        let closing = CloseOnDrop(&backlog);
        let result = work(&mut |lines| backlog.push(lines));
        drop(closing);
        (result, sender.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Even after a panic, the other side must not wait for ever.
struct CloseOnDrop<'a>(&'a Backlog);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}
