//! Pulse's `api_tokens.json`: plain up to version 5, and encrypted from version 6.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use fleetward_access::{Scope, Scopes};
use fleetward_hub::{ImportData, OldToken};
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use serde::Deserialize;

use super::{parse_digest, parse_expiry, shown_time};

pub const DEFAULT_ORGANISATION: &str = "default";
const KEY_FILE: &str = ".encryption.key";
const MAX_BYTES: u64 = 64 << 20;
const PREFIX_CHARS: usize = 6;
const SUFFIX_CHARS: usize = 4;

/// Unknown fields are kept, to catch a misspelt `scopes`, which would otherwise mean full access.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    name: Option<String>,
    hash: String,
    prefix: Option<String>,
    suffix: Option<String>,
    created_at: Option<String>,
    last_used_at: Option<String>,
    expires_at: Option<String>,
    scopes: Option<Vec<String>>,
    org_id: Option<String>,
    org_ids: Option<Vec<String>>,
    #[serde(flatten)]
    other: serde_json::Map<String, serde_json::Value>,
}

pub fn read(path: &Path, organisation: &str) -> Result<ImportData> {
    let mut arrival = ImportData { product: "pulse", ..ImportData::default() };
    for (number, entry) in (1..).zip(parse(&read_plain_text(path)?)?) {
        let name = entry.name.as_deref().unwrap_or_default();
        let token = entry.to_token().with_context(|| format!("token {number} ({name:?})"))?;
        let (scopes, unknown) = scopes_of(entry.scopes.as_deref().unwrap_or_default());
        if !entry.belongs_to(organisation) {
            arrival
                .notes
                .push(format!("The token {name:?} was skipped: it belongs to another organisation (see --org)."));
        } else if scopes == Scopes::NONE {
            arrival.notes.push(format!("The token {name:?} was skipped: this hub has none of its scopes {unknown:?}."));
        } else {
            if !unknown.is_empty() {
                arrival.notes.push(format!("The token {name:?} lost the scopes {unknown:?}, which this hub lacks."));
            }
            arrival.api_tokens.push((token, scopes));
            continue;
        }
        arrival.tokens_left_behind += 1;
    }
    if arrival.api_tokens.is_empty() && arrival.tokens_left_behind == 0 {
        arrival.notes.push("The file holds no tokens. If Pulse has some, copy it again.".to_owned());
    }
    Ok(arrival)
}

fn read_plain_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(!bytes.starts_with(b"SQLite format"), "it is an SQLite database, and not Pulse's api_tokens.json");
    ensure!(bytes.len() as u64 <= MAX_BYTES, "it is too large to be Pulse's api_tokens.json");
    let key_file = path.with_file_name(KEY_FILE);
    // Version 5 has a key as well, for its other files.
    let decrypted = key_file.exists().then(|| decrypt(bytes.clone(), &key_file));
    // A zero byte may be UTF-16. The other control characters are in no JSON, and in nearly all ciphertext.
    let looks_encrypted = bytes.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25)).count() * 50 > bytes.len();
    match decrypted {
        Some(Ok(plain)) => fleetward_config::decode(&plain),
        Some(Err(error)) if looks_encrypted => Err(error),
        None if looks_encrypted => bail!("it is not text; if Pulse 6 encrypted it, put its {KEY_FILE} beside it"),
        _ => fleetward_config::decode(&bytes),
    }
}

/// A nonce, and then AES-256-GCM.
fn decrypt(mut bytes: Vec<u8>, key_file: &Path) -> Result<Vec<u8>> {
    let key = BASE64_STANDARD.decode(fleetward_config::read_text(key_file)?.trim()).ok();
    let key = key.and_then(|key| UnboundKey::new(&AES_256_GCM, &key).ok());
    let key = LessSafeKey::new(key.with_context(|| format!("{} is not 32 bytes in base64", key_file.display()))?);
    let opened = bytes
        .split_first_chunk_mut::<NONCE_LEN>()
        .and_then(|(nonce, sealed)| key.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), sealed).ok());
    let failed = || format!("it cannot be decrypted: it is damaged or truncated, or {KEY_FILE} is another Pulse's");
    Ok(opened.with_context(failed)?.to_vec())
}

fn parse(text: &str) -> Result<Vec<Entry>> {
    if text.trim().is_empty() {
        return Ok(Vec::new());
    }
    let list = match serde_json::from_str(text) {
        Ok(serde_json::Value::Null) => return Ok(Vec::new()),
        Ok(serde_json::Value::Array(list)) => list,
        Ok(_) => bail!("it is not a list of tokens, so it is not Pulse's api_tokens.json"),
        Err(error) if error.is_eof() => bail!("it is truncated: {error}"),
        Err(error) => bail!("it is not valid JSON: {error}"),
    };
    let read = |(number, entry): (usize, serde_json::Value)| {
        // Serde would quote a text in its error, and that text may be a token.
        ensure!(entry.is_object(), "token {number} is not an object");
        serde_path_to_error::deserialize(entry).with_context(|| format!("token {number}"))
    };
    (1..).zip(list).map(read).collect()
}

impl Entry {
    fn to_token(&self) -> Result<OldToken> {
        for key in self.other.keys() {
            let limits = ["scopes", "scope", "expiresat", "orgid", "orgids"];
            let folded = key.trim().replace(['_', '-', ' '], "").to_ascii_lowercase();
            ensure!(!limits.contains(&folded.as_str()), "it has the misspelt key {key:?}, which limits the token");
        }
        let shown = |text: &Option<String>, chars| text.iter().flat_map(|text| text.chars()).take(chars).collect();
        Ok(OldToken {
            digest: parse_digest(&self.hash)?,
            digest_is_sha3: true,
            name: self.name.clone(),
            prefix: shown(&self.prefix, PREFIX_CHARS),
            suffix: shown(&self.suffix, SUFFIX_CHARS),
            created_at: shown_time(self.created_at.as_ref()),
            expires_at: parse_expiry(self.expires_at.as_ref())?,
            last_used_at: shown_time(self.last_used_at.as_ref()),
            ..OldToken::default()
        })
    }

    fn belongs_to(&self, organisation: &str) -> bool {
        let mut bound = self.org_id.iter().chain(self.org_ids.iter().flatten()).filter(|id| !id.is_empty()).peekable();
        if bound.peek().is_none() { organisation == DEFAULT_ORGANISATION } else { bound.any(|id| id == organisation) }
    }
}

/// Also returns the scope names that this hub does not know.
fn scopes_of(names: &[String]) -> (Scopes, Vec<&str>) {
    let names = names.iter().map(|name| name.trim());
    if names.len() == 0 || names.clone().any(|name| name == "*") {
        return (Scopes::FULL_ACCESS, Vec::new());
    }
    let unknown = names.clone().filter(|name| scope_of(name).is_none()).collect();
    (names.filter_map(scope_of).collect(), unknown)
}

/// Only those that Pulse honours: a name that granted nothing there must grant nothing here.
fn scope_of(name: &str) -> Option<Scope> {
    use Scope::*;
    let name = if name.starts_with("agent:") { format!("host-{name}") } else { name.to_owned() };
    let known = [
        MonitoringRead,
        MonitoringWrite,
        DockerReport,
        DockerManage,
        HostAgentReport,
        HostAgentManage,
        SettingsRead,
        SettingsWrite,
    ];
    known.into_iter().find(|scope| scope.as_str() == name)
}
