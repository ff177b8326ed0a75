//! `fleetward serve`: connects the parts, and runs until it is told to stop.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use fleetward_hub::Hub;
use tokio::net::TcpListener;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::Config;
use crate::data_dir::DataDir;
use crate::http::{self, Site};
use crate::local_agent;

pub async fn run(mut config: Config) -> Result<()> {
    start_logging(&config);
    // First, so that a busy port leaves nothing behind.
    let listener = http::listen(config.listen)
        .with_context(|| format!("cannot listen on {} (choose another address with --listen)", config.listen))?;
    let data_dir = DataDir::claim(&config.data_dir)?;
    let hub = data_dir.open_hub(&config).await?;
    if let Some(owner) = config.first_owner.take() {
        hub.ensure_first_owner(owner).await.context("FLEETWARD_ADMIN_USERNAME and FLEETWARD_ADMIN_PASSWORD")?;
    }
    hub.start(config.flush_every).await?;
    if config.local_agent {
        local_agent::start(hub.clone(), &data_dir).await?;
    }

    let (signal, stopper) = (stop_signal()?, hub.clone());
    tokio::spawn(async move {
        signal.await;
        stopper.begin_stopping();
    });
    announce(&hub, &listener, &config.site)?;
    http::serve(listener, hub.clone(), config.site).await;
    hub.stop().await?;
    tracing::info!("stopped");
    Ok(())
}

fn start_logging(config: &Config) {
    // Libraries stay quiet, because their debug output may show addresses with tokens in them.
    let ours = Targets::new().with_target("fleetward", config.log_level);
    let output = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    tracing_subscriber::registry().with(output).with(ours).init();
    config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
}

fn announce(hub: &Hub, listener: &TcpListener, site: &Site) -> Result<()> {
    let address = listener.local_addr()?;
    println!("Fleetward is listening on http://{address}");
    let base = site.public_url.as_ref().map_or_else(|| local_url(address), ToString::to_string);
    match hub.setup_code() {
        // After the #, so that the code reaches no proxy's log.
        Some(code) => {
            println!("\nOpen this link to choose a password:\n\n    {base}setup#code={}\n", code.expose_secret())
        }
        None => println!("Open {base}"),
    }
    Ok(())
}

fn local_url(address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("http://localhost:{}/", address.port())
    } else {
        format!("http://{address}/")
    }
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
