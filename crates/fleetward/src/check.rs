//! `fleetward check`: checks the config, the keys, the database and the audit log. It changes nothing.

use std::io::Write;

use anyhow::{Context, Result, anyhow, bail, ensure};
use fleetward_hub::DiskSpace;
use fleetward_store::{AlertLevel, DatabaseFailure, SchemaState, Store};
use fleetward_wire::Timestamp;

use crate::certificate_check::Validity;
use crate::config::Config;
use crate::data_dir::DataDir;
use crate::http::Tls;
use crate::preflight;

#[derive(Default)]
struct Report {
    failures: u32,
}

impl Report {
    fn line(verdict: &str, subject: &str, text: &str) {
        // A closed pipe, as under `| head`, is not an error.
        let _ = writeln!(std::io::stdout(), "{verdict:<5} {subject:<12} {text}");
    }

    fn add(&mut self, subject: &str, outcome: Result<String>) {
        match &outcome {
            Ok(text) => Self::line("ok", subject, text),
            Err(error) => Self::line("FAIL", subject, &format!("{error:#}")),
        }
        self.failures += u32::from(outcome.is_err());
    }

    fn check_certificate(&mut self, tls: Result<Tls>) {
        let validity = tls.and_then(|tls| Validity::of(&tls).context("its dates cannot be read"));
        match validity.as_ref().ok().and_then(|validity| validity.problem(Timestamp::now())) {
            Some((AlertLevel::Warning, message)) => Self::line("warn", "certificate", &message),
            Some((AlertLevel::Critical, message)) => self.add("certificate", Err(anyhow!(message))),
            None => self.add("certificate", validity.map(|it| format!("valid until {}", it.until.to_whole_seconds()))),
        }
    }

    fn check_disk(&mut self, config: &Config) {
        preflight::network_warning(&config.data_dir).into_iter().for_each(|text| Self::line("warn", "disk", &text));
        let Some(space) = DiskSpace::of(&config.data_dir) else { return };
        let left = format!("{} MiB free", space.available_bytes >> 20);
        match space.is_low() {
            _ if space.is_full() => self.add("disk", Err(anyhow!(DatabaseFailure::Full.advice()))),
            true => Self::line("warn", "disk", &format!("only {left}. Free some space, or keep less history")),
            false => Self::line("ok", "disk", &left),
        }
    }

    async fn check_data(&mut self, config: &Config) {
        let data_dir = DataDir::attach(&config.data_dir);
        let opened = preflight::open_existing(&data_dir, config).await;
        let store = match opened.and_then(|store| store.context("there is no hub here: pass --data-dir or --config")) {
            Ok(store) => store,
            Err(error) => return self.add("database", Err(error)),
        };
        let failures_before = self.failures;
        self.add("database", check_integrity(&store).await);
        let key = preflight::check_secret_key(&data_dir, config, &store).await;
        self.add("secret key", key.map(|()| "matches the database".to_owned()));
        let [_, session] = data_dir.keys(config);
        if !session.is_configured && !session.file.exists() {
            Self::line(
                "warn",
                "session key",
                &format!("{} is missing, so {}", session.file.display(), session.without_it),
            );
        }
        if self.failures > failures_before {
            Self::line("skip", "audit log", "it needs the database and its key");
        } else if store.schema_state().await.ok() == Some(SchemaState::Older) {
            Self::line("skip", "audit log", "start the hub once, to migrate the database");
        } else {
            self.add("audit log", check_audit_log(&data_dir, config, store).await);
        }
    }
}

async fn check_integrity(store: &Store) -> Result<String> {
    match store.check_integrity().await {
        Ok(()) => Ok("whole".to_owned()),
        Err(error) if error.failure() == Some(DatabaseFailure::Damaged) => {
            bail!(
                "the database is damaged ({error}). Stop the hub, move the database aside, and run `fleetward restore BACKUP`"
            )
        }
        Err(error) => Err(error.into()),
    }
}

async fn check_audit_log(data_dir: &DataDir, config: &Config, store: Store) -> Result<String> {
    let report = data_dir.hub_on(store, config).await?.verify_audit_chain().await?;
    let faults: Vec<_> = report.faults.iter().map(ToString::to_string).collect();
    ensure!(
        faults.is_empty(),
        "{}. Unless the database lost commits then, somebody has changed it: compare with a backup",
        faults.join("; ")
    );
    Ok(format!("intact, with {} verified entries", report.entries - report.under_lost_key))
}

pub async fn run(config: Result<Config>) -> Result<()> {
    let mut report = Report::default();
    match config {
        Err(error) => report.add("config", Err(error)),
        Ok(mut config) => {
            report.add("config", Ok("valid".to_owned()));
            config.warnings.iter().for_each(|warning| Report::line("warn", "config", warning));
            config.tls_files.take().into_iter().for_each(|files| report.check_certificate(Tls::load(files)));
            if config.database_url.is_none() {
                report.check_disk(&config);
            }
            report.check_data(&config).await;
        }
    }
    ensure!(report.failures == 0, "{} of the checks failed; docs/troubleshooting.md has more", report.failures);
    Ok(())
}
