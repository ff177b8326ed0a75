//! `fleetward tls`.

use anyhow::{Result, ensure};
use clap::Subcommand;
use fleetward_hub::{Caller, Hub, TlsKey};
use fleetward_wire::HubPin;
use serde_json::json;

use super::output::Output;

const HOSTS_NAMED: usize = 10;

#[derive(Subcommand)]
pub enum Command {
    /// List the pins, newest first. Each host is counted under the newest pin that it has saved
    Show,
    /// Generate a new key. Agents learn its pin automatically, and the older keys keep working
    Rotate,
    /// Delete all but the newest key, once every host has its pin
    Retire {
        /// Do not wait for the other hosts. Each of them then needs a new install command
        #[arg(long)]
        force: bool,
    },
}

pub async fn run(hub: &Hub, caller: &Caller, command: Command) -> Result<Output> {
    match command {
        Command::Show => show(hub),
        Command::Rotate => {
            let pin = hub.rotate_tls_key(caller).await?;
            let advice = "Agents learn it within a minute. Then `fleetward tls retire` deletes the older keys.";
            Ok(Output::new(format!("The hub's new pin is {pin}"), json!({ "pin": pin })).with_advice(advice))
        }
        Command::Retire { force } => retire(hub, caller, force).await,
    }
}

fn show(hub: &Hub) -> Result<Output> {
    let keys = hub.tls_keys();
    ensure!(
        !keys.is_empty(),
        "the hub has no TLS key of its own: it generates one when it starts without a certificate, and decrypts it with its secret key"
    );
    let row = |key: &TlsKey| {
        [key.pin.to_string(), key.created_at.to_whole_seconds(), hub.hosts_pinned_to(key.pin).len().to_string()]
    };
    let entry =
        |key: &TlsKey| json!({ "pin": key.pin, "created_at": key.created_at, "hosts": hub.hosts_pinned_to(key.pin) });
    let entries: Vec<_> = keys.iter().map(entry).collect();
    Ok(Output::table(["PIN", "CREATED", "HOSTS"], keys.iter().map(row).collect(), entries))
}

async fn retire(hub: &Hub, caller: &Caller, force: bool) -> Result<Output> {
    let behind: Vec<_> = hub.tls_keys().iter().skip(1).flat_map(|key| hub.hosts_pinned_to(key.pin)).collect();
    ensure!(
        force || behind.is_empty(),
        "{} of the hosts would be cut off, as they have not saved the newest pin: {}{}. Wait for them, or add --force. \
         A host that has just reported shows here within ten seconds",
        behind.len(),
        behind[..behind.len().min(HOSTS_NAMED)].join(", "),
        if behind.len() > HOSTS_NAMED { " and more" } else { "" }
    );
    let retired = hub.retire_old_tls_keys(caller).await?;
    let text = match &retired[..] {
        [] => "The hub has only one key.".to_owned(),
        pins => format!("Retired {}", pins.iter().map(HubPin::to_string).collect::<Vec<_>>().join(", ")),
    };
    Ok(Output::new(text, json!({ "retired": retired })))
}
