//! The hub's own TLS keys, which agents pin. They are in the database, encrypted, so that all hubs and backups have them.
//!
//! Only the command line changes them: retiring one too early strands agents, which no credential may do.

use std::sync::Arc;

use fleetward_store::{Account, StoredTlsKey};
use fleetward_wire::{HubPin, HubTrust, Timestamp};
use parking_lot::Mutex;
use rcgen::{CertificateParams, DnType, KeyPair, PublicKeyData};
use rustls::crypto::ring::sign::any_ecdsa_type;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::caller::{Author, Caller};
use crate::core::{Change, Core};
use crate::keys::Key;
use crate::{Error, Result};

const PURPOSE: &str = "tls key";

#[non_exhaustive]
pub struct TlsKey {
    pub pin: HubPin,
    pub created_at: Timestamp,
    pub certified: Arc<CertifiedKey>,
}

/// The certificate is kept too: a browser that was told to trust one rejects another with the same serial number.
#[derive(Serialize, Deserialize)]
struct KeyAndCertificate {
    key: Vec<u8>,
    certificate: Vec<u8>,
}

/// The keys as they were last decrypted, and the records that they came from.
#[derive(Default)]
pub(crate) struct TlsKeyCache(Mutex<(Vec<StoredTlsKey>, Arc<[TlsKey]>)>);

/// P-256, because browsers and Windows take no Ed25519 certificate, and P-384 is many times slower.
fn generate(secret_key: &Key, now: Timestamp) -> Result<StoredTlsKey, rcgen::Error> {
    let pair = KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?;
    let pin = HubPin::of_public_key_info(&pair.subject_public_key_info());
    let mut parameters = CertificateParams::new(["localhost".to_owned()])?;
    parameters.distinguished_name.push(DnType::CommonName, "Fleetward hub");
    let certificate = parameters.self_signed(&pair)?.der().to_vec();
    let content = KeyAndCertificate { key: pair.serialize_der(), certificate };
    let encrypted = hex::encode(secret_key.encrypt(PURPOSE, &pin.to_string(), &content));
    Ok(StoredTlsKey { pin, created_at: now, encrypted })
}

fn decrypt(secret_key: &Key, stored: &StoredTlsKey) -> Option<TlsKey> {
    let encrypted = hex::decode(&stored.encrypted).ok()?;
    let content: KeyAndCertificate = secret_key.decrypt(PURPOSE, &stored.pin.to_string(), &encrypted)?;
    let key = any_ecdsa_type(&PrivatePkcs8KeyDer::from(content.key).into()).ok()?;
    let certified = Arc::new(CertifiedKey::new(vec![content.certificate.into()], key));
    Some(TlsKey { pin: stored.pin, created_at: stored.created_at, certified })
}

impl Change<'_> {
    fn edit_tls_keys(&mut self, edit: impl FnOnce(&mut Vec<StoredTlsKey>)) -> Account {
        let mut account = Account::clone(self.core.cache().first_account());
        edit(&mut account.settings.tls_keys);
        self.save(account.clone());
        account
    }
}

pub(crate) struct TlsKeys {
    core: Arc<Core>,
    tls_key_cache: TlsKeyCache,
    secret_key: Key,
}

impl TlsKeys {
    pub fn new(core: &Arc<Core>, secret_key: Key) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), tls_key_cache: TlsKeyCache::default(), secret_key })
    }

    /// Newest first. A key that was stored under another secret key is left out.
    pub fn tls_keys(&self) -> Arc<[TlsKey]> {
        let account = self.core.cache().first_account().clone();
        let stored = &account.settings.tls_keys;
        let (known, keys) = &mut *self.tls_key_cache.0.lock();
        if known != stored {
            *keys = stored.iter().filter_map(|key| decrypt(&self.secret_key, key)).collect();
            known.clone_from(stored);
        }
        keys.clone()
    }

    /// Those that were stored under another secret key. They stay, and work again once that key is back.
    pub fn unreadable_tls_pins(&self) -> Vec<HubPin> {
        let readable = self.tls_keys();
        let account = self.core.cache().first_account().clone();
        let stored = account.settings.tls_keys.iter().map(|key| key.pin);
        stored.filter(|pin| readable.iter().all(|key| key.pin != *pin)).collect()
    }

    /// Makes a key if the hub has none that it can read.
    pub async fn ensure_tls_key(&self) -> Result<()> {
        if !self.tls_keys().is_empty() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        // Another hub may have been quicker.
        if self.tls_keys().is_empty() {
            self.add_tls_key(&mut change)?;
        }
        change.commit().await
    }

    async fn begin_tls_change(&self, caller: &Caller) -> Result<Change<'_>> {
        if caller.credential.is_some() {
            return Err(Error::forbidden("only the command line changes the hub's TLS keys"));
        }
        let change = self.core.begin(caller).await?;
        if self.tls_keys().is_empty() {
            return Err(Error::invalid(
                "the hub has no TLS key of its own: it has only run with a certificate, or with another secret key",
            ));
        }
        Ok(change)
    }

    /// The older keys go on working for the agents that ask for them.
    pub async fn rotate_tls_key(&self, caller: &Caller) -> Result<HubPin> {
        let mut change = self.begin_tls_change(caller).await?;
        if self.tls_keys().len() >= HubTrust::MAX_PINS {
            let message = format!("the hub has {} TLS keys; retire the older ones first", HubTrust::MAX_PINS);
            return Err(Error::conflict("TOO_MANY_KEYS", message));
        }
        let (pin, account) = self.add_tls_key(&mut change)?;
        change.audit("hub.tls_key_rotated", &account, json!({ "pin": pin }));
        change.commit().await.map(|()| pin)
    }

    /// Deletes all but the newest key, and returns their pins.
    pub async fn retire_old_tls_keys(&self, caller: &Caller) -> Result<Vec<HubPin>> {
        let mut change = self.begin_tls_change(caller).await?;
        let newest = self.tls_keys().first().map(|key| key.pin);
        let mut retired = Vec::new();
        let account = change.edit_tls_keys(|keys| {
            retired.extend(keys.extract_if(.., |key| Some(key.pin) != newest).map(|key| key.pin));
        });
        if !retired.is_empty() {
            change.audit("hub.tls_keys_retired", &account, json!({ "pins": retired }));
            change.commit().await?;
        }
        Ok(retired)
    }

    /// The names of the hosts whose agent has saved no newer pin than this one.
    pub fn hosts_pinned_to(&self, pin: HubPin) -> Vec<String> {
        let cache = self.core.cache();
        let hosts = cache.hosts().filter(|host| host.live().hub_pin.as_deref() == Some(&pin));
        let mut names: Vec<_> = hosts.map(|host| host.name.clone()).collect();
        names.sort();
        names
    }

    fn add_tls_key(&self, change: &mut Change<'_>) -> Result<(HubPin, Account)> {
        let key = generate(&self.secret_key, change.now);
        let key = key.map_err(|cause| Error::unavailable("cannot make a TLS key").caused_by(cause))?;
        Ok((key.pin, change.edit_tls_keys(|keys| keys.insert(0, key))))
    }
}
