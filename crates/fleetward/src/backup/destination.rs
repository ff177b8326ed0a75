//! Where scheduled backups go: a folder, or a bucket.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fleetward_config::Settings;
use fleetward_hub::{Outbound, S3Bucket};
use fleetward_wire::Token;
use secrecy::ExposeSecret;

use crate::config::parse_http_url;
use crate::data_dir::create_private_folder;

const DEFAULT_REGION: &str = "us-east-1";
const DRAFT_FILE: &str = ".fleetward-backup.part";

pub enum Destination {
    Folder(PathBuf),
    /// The prefix is empty, or ends in a slash.
    Bucket {
        bucket: Box<S3Bucket>,
        prefix: String,
    },
}

impl Destination {
    pub fn from_settings(settings: &Settings, outbound: &Outbound) -> Result<Option<Self>> {
        let Some(target) = settings.text("backup_to")? else { return Ok(None) };
        let Some(path) = target.strip_prefix("s3://") else {
            let is_remote = target.split('/').next().is_some_and(|first| first.contains(':') && cfg!(unix));
            ensure!(
                !is_remote && !target.starts_with('~'),
                "backup_to must be a folder's path with no ~, or s3://BUCKET/FOLDER"
            );
            return Ok(settings.path("backup_to")?.map(Self::Folder));
        };
        let (name, folder) = path.split_once('/').unwrap_or((path, ""));
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
        ensure!(
            is_name,
            "backup_to must name only the bucket, as in s3://BUCKET/FOLDER; a server goes in backup_s3_endpoint"
        );
        let needed = "backups to S3 need backup_s3_access_key_id and backup_s3_secret_access_key";
        let key_id = settings.text("backup_s3_access_key_id")?.context(needed)?;
        let secret = Token::from(
            settings.secret("backup_s3_secret_access_key")?.context(needed)?.value.expose_secret().to_owned(),
        );
        let endpoint = settings.parsed("backup_s3_endpoint", parse_http_url)?;
        let region = settings.text("backup_s3_region")?.unwrap_or_else(|| DEFAULT_REGION.to_owned());
        let bucket = Box::new(S3Bucket::new(name, endpoint, &region, (&key_id, &secret), outbound.clone())?);
        let prefix = folder.split('/').filter(|part| !part.is_empty()).flat_map(|part| [part, "/"]).collect();
        Ok(Some(Self::Bucket { bucket, prefix }))
    }

    pub fn names_from(&self, start: &str) -> Result<Vec<String>> {
        match self {
            Self::Folder(folder) => {
                let list = || create_private_folder(folder).and_then(|()| fs::read_dir(folder));
                let entries = list().with_context(|| format!("cannot read {}", folder.display()))?;
                let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
                Ok(names.filter(|name| name.starts_with(start)).collect())
            }
            Self::Bucket { bucket, prefix } => {
                let keys = bucket.list(&format!("{prefix}{start}"))?;
                Ok(keys.iter().filter_map(|key| key.strip_prefix(prefix)).map(str::to_owned).collect())
            }
        }
    }

    /// The write is atomic.
    pub fn put(&self, name: &str, file: &Path) -> Result<()> {
        match self {
            Self::Folder(folder) => {
                let draft = folder.join(DRAFT_FILE);
                let write = || {
                    fs::copy(file, &draft)?;
                    File::open(&draft)?.sync_all()?;
                    fs::rename(&draft, folder.join(name))
                };
                let written = write().inspect_err(|_| drop(fs::remove_file(&draft)));
                super::sync_folder(folder);
                written.with_context(|| format!("cannot write to {}", folder.display()))
            }
            Self::Bucket { bucket, prefix } => Ok(bucket.upload(&format!("{prefix}{name}"), &File::open(file)?)?),
        }
    }

    pub fn get(&self, name: &str, size: u64, output: &mut dyn Write) -> Result<()> {
        match self {
            Self::Folder(folder) => Ok(io::copy(&mut File::open(folder.join(name))?, output).map(drop)?),
            Self::Bucket { bucket, prefix } => Ok(bucket.download(&format!("{prefix}{name}"), size, output)?),
        }
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        match self {
            Self::Folder(folder) => fs::remove_file(folder.join(name)).with_context(|| format!("cannot delete {name}")),
            Self::Bucket { bucket, prefix } => Ok(bucket.delete(&format!("{prefix}{name}"))?),
        }
    }
}
