//! `fleetward serve`: connects the parts, and runs until it is told to stop.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::process::ExitCode;

use anyhow::{Context, Result};
use fleetward_hub::{HistoryOptions, Hub};
use serde_json::json;
use tokio::net::TcpListener;

use crate::acme::Acme;
use crate::config::{Config, Port};
use crate::data_dir::DataDir;
use crate::http::{self, Audience, Ports, Tls};
use crate::logging::{self, LogFormat};
use crate::service_manager::{self, misconfigured};
use crate::{certificate_check, local_agent, preflight};

pub async fn run(config: Config) -> Result<ExitCode> {
    logging::start(&config);
    let format = config.log_format;
    match serve(config).await {
        Err(error) if format == LogFormat::Json => {
            let text = crate::cli::describe(&error);
            tracing::error!("{text}");
            Ok(service_manager::announce_failure(&error, &text))
        }
        outcome => outcome.map(|()| ExitCode::SUCCESS),
    }
}

fn listen(Port { address, audience, source }: &Port) -> Result<(TcpListener, Audience)> {
    let listener = http::listen(*address).map_err(|error| {
        let advice = match (error.kind(), source) {
            (ErrorKind::PermissionDenied, _) => " (a port below 1024 needs root or CAP_NET_BIND_SERVICE)",
            (_, None) => " (choose another address with --listen)",
            _ => "",
        };
        let source = source.as_ref().map(|source| format!("{source}: ")).unwrap_or_default();
        anyhow::Error::new(error).context(format!("{source}cannot listen on {address}{advice}"))
    });
    Ok((listener?, *audience))
}

fn claim_data_dir(config: &Config) -> Result<DataDir> {
    DataDir::claim(&config.data_dir).map_err(|mut error| {
        let kind = error.downcast_ref::<std::io::Error>().map(std::io::Error::kind);
        if kind == Some(ErrorKind::ReadOnlyFilesystem) && service_manager::is_present() {
            error = anyhow::anyhow!(
                "{error:#}. The unit lets the hub write only to /var/lib/fleetward. To use this directory, give it to \
                 the hub's user, and add ReadWritePaths={} with `systemctl edit fleetward`",
                config.data_dir.display()
            );
        }
        if let Some(source) = &config.data_dir_source {
            error = error.context(source.clone());
        }
        let is_lasting = matches!(kind, Some(ErrorKind::ReadOnlyFilesystem | ErrorKind::PermissionDenied));
        if is_lasting { misconfigured(error) } else { error }
    })
}

async fn serve(mut config: Config) -> Result<()> {
    let from_files = config.tls_files.take().map(Tls::load).transpose().map_err(misconfigured)?;
    let audit_stream = config.audit_stream.take().map(|options| options.open(&config.security.outbound));
    let audit_stream = audit_stream.transpose().map_err(misconfigured)?;
    #[cfg(unix)]
    allow_many_connections();
    // First, so that a busy port leaves nothing behind.
    let listeners = config.ports.iter().map(listen).collect::<Result<_>>()?;
    let ports = Ports { listeners, agent_url: config.agent_url.take() };
    let data_dir = claim_data_dir(&config)?;
    let acme =
        config.acme.take().map(|options| Acme::open(options, &config.data_dir, config.security.outbound.clone()));
    config.site.tls = from_files.clone().or_else(|| acme.as_ref().map(Acme::tls));
    let has_lost_key = preflight::run(&data_dir, &config).await?;
    let hub = data_dir.open_hub(&config).await?;
    if config.database_url.is_none() {
        hub.watch_disk(data_dir.disk());
    }
    if has_lost_key {
        hub.accept_lost_secret_key().await?;
    }
    if let Some(owner) = config.first_owner.take() {
        hub.ensure_first_owner(owner)
            .await
            .context("cannot create the first owner from admin_username and admin_password")?;
    }
    let journal_file = Some(data_dir.journal_file());
    let cluster = config.history_cluster.take();
    hub.start(HistoryOptions { flush_every: config.flush_every, journal_file, cluster }).await?;
    match from_files {
        Some(tls) => drop(tokio::spawn(certificate_check::keep_checking(hub.clone(), tls))),
        None => drop(hub.ensure_tls_key().await?),
    }
    if let Some(acme) = acme {
        tokio::spawn(acme.keep_renewing(hub.clone()));
    }
    if let Some(stream) = audit_stream {
        hub.start_audit_stream(stream);
    }
    if let Some((url, every)) = config.watchdog.take() {
        hub.start_watchdog(url, every);
    }
    if let Some(schedule) = config.backups.take() {
        schedule.start(hub.clone(), &config)?;
    }
    if let Some(options) = config.local_agent.take() {
        local_agent::start(hub.clone(), &data_dir, options).await?;
    }

    let signal = stop_signal()?;
    let stopper = hub.clone();
    tokio::spawn(async move {
        signal.await;
        stopper.begin_stopping();
    });
    warn_of_weak_settings(&hub, &config);
    announce(&hub, &ports, &config)?;
    service_manager::announce_ready();
    // On a worker, which can then serve a connection that it accepts without waking another thread.
    tokio::spawn(http::serve_on(ports, hub.clone(), config.site)).await?;
    hub.stop()
        .await
        .context("the hub could not save its live state as it stopped; stored reports and changes are safe")?;
    tracing::info!("stopped");
    Ok(())
}

/// The usual soft limit is 1024 files, and each agent keeps a connection.
#[cfg(unix)]
fn allow_many_connections() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::debug!("cannot raise the open file limit: {error}");
    }
}

fn warn_of_weak_settings(hub: &Hub, config: &Config) {
    let takes_remote_logins = |port: &Port| port.audience == Audience::Everyone && !port.address.ip().is_loopback();
    if !config.site.has_certificate() && config.ports.iter().any(takes_remote_logins) {
        tracing::warn!(
            "Logins and tokens that other machines send to an http:// address travel unencrypted. Agents from \
             Add host use TLS already. For browsers, give the hub --acme-domain, or --tls-cert and --tls-key, or \
             an HTTPS proxy and its --public-url."
        );
    }
    for pin in hub.unreadable_tls_pins() {
        tracing::warn!(
            "The TLS key {pin} was stored under another secret key, so agents that pin it cannot report. \
             Put the old secret-key back and start once with --accept-lost-key, or run a new install command on each of them."
        );
    }
    hub.start_up_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
}

fn announce(hub: &Hub, ports: &Ports, config: &Config) -> Result<()> {
    let address = ports.address_for(Audience::Everyone).context("the hub's port has closed")?;
    if let Some(address) = ports.address_for(Audience::Agents) {
        tracing::info!("the port for agents is {address}");
    }
    let scheme = if config.site.tls.is_some() { "https" } else { "http" };
    let listening = format!("Fleetward is listening on {scheme}://{address}");
    let url = config.site.public_url.as_ref().map_or_else(|| local_url(scheme, address), ToString::to_string);
    // After the #, so that the code reaches no proxy's log.
    let setup_link = hub.setup_code().map(|code| format!("{url}setup#code={}", code.expose_secret()));
    match (config.log_format, setup_link) {
        (LogFormat::Text, Some(link)) => {
            println!("{listening}\n\nOpen this link to choose a password:\n\n    {link}\n")
        }
        (LogFormat::Text, None) => println!("{listening}\nOpen {url}"),
        // Containers mix standard output into the log.
        (LogFormat::Json, link) => {
            let at = hub.now();
            println!(
                "{}",
                json!({ "timestamp": at, "level": "INFO", "message": listening, "url": url, "setup_link": link })
            );
        }
    }
    Ok(())
}

fn local_url(scheme: &str, address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("{scheme}://localhost:{}/", address.port())
    } else {
        format!("{scheme}://{address}/")
    }
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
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
