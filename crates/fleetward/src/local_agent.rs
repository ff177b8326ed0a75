//! Monitors the hub's own machine with the agent's collectors. It hands reports over directly, so it has no token.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use fleetward_access::HostId;
use fleetward_hub::{Caller, Hub, Source};
use fleetward_wire::Report;

use crate::config::LocalAgent;
use crate::data_dir::DataDir;

/// Remembers the host, so that it keeps a new name and stays deleted.
const HOST_ID_FILE: &str = "local-host-id";
const DEFAULT_INTERVAL_SECONDS: u32 = 10;
/// Rates need two samples, so the second comes early.
const FIRST_PAUSE: Duration = Duration::from_secs(2);

pub async fn start(hub: Arc<Hub>, data_dir: &DataDir, local: LocalAgent) -> Result<()> {
    // The account is part of it, because an id means nothing in another database.
    let account = format!("{} ", hub.first_account_id());
    let remembered = data_dir.read(HOST_ID_FILE).and_then(|text| text.trim().strip_prefix(&account)?.parse().ok());
    let id = match remembered {
        Some(id) => HostId(id),
        None => {
            let id = hub.add_local_host(&fleetward_agent::hostname()).await?;
            data_dir.write(HOST_ID_FILE, &format!("{account}{id}"))?;
            id
        }
    };
    tokio::spawn(async move {
        tokio::select! {
            _ = report_forever(&hub, id, local) => {}
            () = hub.stopping() => {}
        }
    });
    Ok(())
}

async fn report_forever(hub: &Hub, id: HostId, local: LocalAgent) -> Result<()> {
    let mut collector = tokio::task::spawn_blocking(move || local.collector()).await?;
    let mut first_pause = Some(FIRST_PAUSE);
    loop {
        let settings = hub.account(&Caller::command_line(hub.first_account_id())).settings.clone();
        let seconds = settings.agent_interval_seconds.unwrap_or(DEFAULT_INTERVAL_SECONDS);
        if let Some(permit) = hub.local_permit(id) {
            let report;
            (report, collector) = tokio::task::spawn_blocking(move || (collector.collect(), collector)).await?;
            let report = Report { interval_seconds: Some(seconds.into()), ..report };
            if let Err(error) = hub.accept(&permit, Source::Ingest, vec![report]).await {
                tracing::warn!("cannot store the local agent's report: {error:#}");
            }
        }
        tokio::time::sleep(first_pause.take().unwrap_or(Duration::from_secs(seconds.into()))).await;
    }
}
