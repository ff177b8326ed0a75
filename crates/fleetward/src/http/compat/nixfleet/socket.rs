//! The one WebSocket of NixFleet's agent.
//!
//! The agent reconnects a second after any close, forever. So a socket that may not report for the host it names
//! is kept open and ignored, and only a token that the handshake will deny is a reason to close.

use std::time::Duration;

use fleetward_hub::{ErrorKind, NixFleetLink, Result};
use serde_json::json;
use tokio::time::{Instant, sleep, sleep_until};

use super::messages::{Heartbeat, Message, Register};
use crate::http::prelude::*;
use crate::http::server::socket::{Upgrade, Upgraded, WebSocket};

const SAVE_OUTPUT_AFTER: Duration = Duration::from_millis(250);
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

pub async fn open(hub: Arc<Hub>, caller: Caller, upgrade: Upgrade) -> ApiResult<Upgraded> {
    upgrade.serve(hub, caller, |hub, caller, socket| Box::pin(converse(hub, caller, socket)))
}

async fn converse(hub: &Hub, caller: &Caller, socket: &mut WebSocket) -> Option<()> {
    let register = loop {
        if let Some(Message::Register(register)) = Message::parse(&socket.receive().await?) {
            break register;
        }
    };
    let mut link = wait_for_authorization(hub, caller, socket, &register.hostname).await?;
    let (report, state) = register.with(Heartbeat::default());
    log_error(link.report(report, state).await);
    // The id must be a string, or the agent stays silent.
    socket.send(&json!({ "type": "registered", "payload": { "host_id": link.host().id.to_string() } })).await?;
    relay(hub, socket, &mut link, &register).await;
    log_error(link.closed().await);
    if socket.was_closed_normally() {
        link.left();
    }
    None
}

/// The agent sends no heartbeat until it gets a reply, and starts at once when an operator has let it in.
async fn wait_for_authorization<'a>(
    hub: &'a Hub,
    caller: &'a Caller,
    socket: &mut WebSocket,
    hostname: &str,
) -> Option<NixFleetLink<'a>> {
    let mut was_logged = false;
    loop {
        match hub.link_nixfleet(caller, hostname).await {
            Ok(link) => return Some(link),
            // No real agent has that many, so nothing is gained by keeping it.
            Err(error) if error.code == fleetward_hub::TOO_MANY_CONNECTIONS => return None,
            Err(error) if !std::mem::replace(&mut was_logged, true) => {
                tracing::warn!("ignoring a NixFleet agent: {error:#}");
                if error.kind == ErrorKind::Forbidden {
                    hub.record_denial("GET /ws".to_owned(), caller.credential_id(), caller.client.address, &error);
                }
            }
            Err(_) => {}
        }
        let again_at = Instant::now() + RETRY_INTERVAL;
        loop {
            tokio::select! {
                () = sleep_until(again_at) => break,
                text = socket.receive() => drop(text?),
            }
        }
    }
}

/// Ends when the agent goes, or the host is no longer this socket's. The agent then connects once more, to be ignored.
async fn relay(hub: &Hub, socket: &mut WebSocket, link: &mut NixFleetLink<'_>, register: &Register) -> Option<()> {
    let mut changes = hub.cache_changes();
    let mut saving = std::pin::pin!(sleep(SAVE_OUTPUT_AFTER));
    while link.is_still_authorized() {
        for command in log_error(link.take_commands().await) {
            socket.send(&json!({ "type": "command", "payload": { "command": command.action } })).await?;
            log_error(link.sent(&command).await);
        }
        tokio::select! {
            _ = changes.changed() => {}
            () = &mut saving, if link.has_unsaved_output() => {
                log_error(link.save_output().await);
                saving.as_mut().reset(Instant::now() + SAVE_OUTPUT_AFTER);
            }
            text = socket.receive() => {
                if let Some(message) = Message::parse(&text?).filter(|_| link.is_still_authorized()) {
                    log_error(Box::pin(handle_message(link, register, message)).await);
                }
            }
        }
    }
    None
}

async fn handle_message(link: &mut NixFleetLink<'_>, register: &Register, message: Message) -> Result<()> {
    match message {
        Message::Register(_) => Ok(()),
        Message::Heartbeat(heartbeat) => {
            if heartbeat.pending_command.is_none() {
                link.idle().await?;
            }
            let (report, state) = register.with(*heartbeat);
            link.report(report, state).await
        }
        Message::Output { line } => link.print(&line).await,
        Message::Status(status) => link.finished(&status.command, status.outcome()).await,
        Message::CommandRejected { reason } => link.rejected(&reason).await,
    }
}

/// The protocol has no way to reject a message, and closing would not help.
fn log_error<T: Default>(outcome: Result<T>) -> T {
    outcome.inspect_err(|error| tracing::debug!("a NixFleet message was dropped: {error:#}")).unwrap_or_default()
}
