//! What is checked before a hub writes anything: that its database is there, and matches its keys.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fleetward_store::{DatabaseFailure, Location, SchemaState, Store, StoreError};

use crate::config::Config;
use crate::data_dir::DataDir;

/// The kernel's numbers for the file systems on which SQLite's write-ahead log is unsafe.
const NETWORK_FILE_SYSTEMS: [(u32, &str); 6] = [
    (0x6969, "NFS"),
    (0x517b, "SMB"),
    (0xfe53_4d42, "SMB"),
    (0xff53_4d42, "SMB"),
    (0x0102_1997, "9P"),
    (0x00c3_6400, "CephFS"),
];

/// Names the database, the cause and the fix.
pub fn database_error(location: &Location, error: StoreError) -> anyhow::Error {
    let advice = error.failure().map(DatabaseFailure::advice);
    let name = match location {
        Location::Sqlite(file) => format!("the database {}", file.display()),
        Location::Postgres(_) => "the PostgreSQL database".to_owned(),
    };
    match advice {
        Some(advice) => anyhow::anyhow!("cannot open {name}: {advice} ({error})"),
        None => anyhow::anyhow!("cannot open {name}: {error}"),
    }
}

/// `None` if it holds no hub yet. That is an error in a data directory which has had one.
pub async fn open_existing(data_dir: &DataDir, config: &Config) -> Result<Option<Store>> {
    let location = data_dir.location(config);
    // Opening an empty file would delete its write-ahead log.
    let is_blank = |file: &Path| match file.metadata() {
        Ok(found) => found.len() == 0,
        Err(error) => error.kind() == std::io::ErrorKind::NotFound,
    };
    if !matches!(&location, Location::Sqlite(file) if is_blank(file)) {
        let failed = |error| database_error(&location, error);
        let store = Store::open_to_read(&location).await.map_err(failed)?;
        if store.schema_state().await.map_err(failed)? != SchemaState::Empty {
            return Ok(Some(store));
        }
        store.close().await;
    }
    let anchor = data_dir.audit_anchor_file();
    ensure!(
        !anchor.exists(),
        "this data directory has had a hub, but its database is missing or empty. Bring it back with \
         `fleetward restore BACKUP`, or correct database_url. To begin a new hub instead, delete {}",
        anchor.display()
    );
    Ok(None)
}

pub async fn check_secret_key(data_dir: &DataDir, config: &Config, store: &Store) -> Result<()> {
    let unusable = "the secret key cannot be used. Put it back, or if it is lost, delete the file and start once with --accept-lost-key";
    let key = data_dir.secret_key(config).context(unusable)?;
    if fleetward_hub::fits_secret_key(store, key.as_ref()).await? {
        return Ok(());
    }
    let [about, _] = data_dir.keys(config);
    let place = if about.is_configured { about.variable.to_owned() } else { about.file.display().to_string() };
    let problem = if key.is_some() { "is not the one that this database was written with" } else { "is missing" };
    bail!(WrongKey(format!(
        "the secret key, {place}, {problem}. Put the right one there. If it is lost for good, start once with \
         `fleetward serve --accept-lost-key`: {}",
        about.without_it
    )))
}

#[derive(Debug)]
struct WrongKey(String);

impl std::fmt::Display for WrongKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// Returns whether the hub continues with a different secret key.
pub async fn run(data_dir: &DataDir, config: &Config) -> Result<bool> {
    if config.database_url.is_none() {
        data_dir.disk().make_room();
        network_warning(&config.data_dir).into_iter().for_each(|warning| tracing::warn!("{warning}"));
    }
    let Some(store) = open_existing(data_dir, config).await? else { return Ok(false) };
    let outcome = check_secret_key(data_dir, config, &store).await;
    store.close().await;
    match outcome {
        Err(error) if error.is::<WrongKey>() => {
            if config.accept_lost_key {
                Ok(true)
            } else {
                Err(error)
            }
        }
        other => other.map(|()| false),
    }
}

fn warning_for(folder: &Path, file_system: u32) -> Option<String> {
    let (_, name) = NETWORK_FILE_SYSTEMS.iter().find(|(number, _)| *number == file_system)?;
    Some(format!(
        "The data directory {} is on {name}, where SQLite can lose or damage data. Move it to a local disk, or use PostgreSQL.",
        folder.display()
    ))
}

pub fn network_warning(folder: &Path) -> Option<String> {
    #[cfg(target_os = "linux")]
    let file_system = rustix::fs::statfs(folder).ok()?.f_type as u32;
    #[cfg(not(target_os = "linux"))]
    let file_system = 0;
    warning_for(folder, file_system)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_data_folder_on_a_network_file_system_gets_a_warning() {
        let [nfs, smb2, ext4] = [0x6969, 0xfe53_4d42, 0xef53].map(|number| warning_for(Path::new("/data"), number));
        assert!(nfs.unwrap().contains("/data is on NFS") && smb2.unwrap().contains("SMB"));
        assert_eq!(ext4, None);
    }
}
