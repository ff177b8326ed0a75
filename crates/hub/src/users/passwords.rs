//! Password hashing with Argon2id, off the request threads. An imported bcrypt hash lasts until its next login.

use std::sync::Arc;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use fleetward_wire::Token;
use tokio::sync::Semaphore;

use crate::{Error, Result};

const MIN_CHARS: usize = 12;
const MAX_BYTES: usize = 1024;
/// Each hash takes 19 MiB and a core, so a flood of logins must queue.
const HASHES_AT_ONCE: usize = 2;

pub(crate) struct Passwords {
    hashes: Arc<Semaphore>,
    /// New passwords are hashed one at a time, so that a session that sets many leaves room for logins.
    new_passwords: Semaphore,
}

impl Default for Passwords {
    fn default() -> Self {
        Self { hashes: Arc::new(Semaphore::new(HASHES_AT_ONCE)), new_passwords: Semaphore::new(1) }
    }
}

impl Passwords {
    /// Refuses a password that is too short to keep.
    pub fn check_new(password: &Token) -> Result<()> {
        let text = password.expose_secret();
        if text.chars().count() < MIN_CHARS {
            return Err(Error::invalid(format!("password must be at least {MIN_CHARS} characters")));
        }
        if text.len() > MAX_BYTES {
            return Err(Error::invalid(format!("password must be at most {MAX_BYTES} bytes")));
        }
        Ok(())
    }

    pub async fn hash_new(&self, password: &Token) -> Result<String> {
        Self::check_new(password)?;
        let _turn = self.new_passwords.acquire().await;
        self.run(password, hash).await?.ok_or_else(|| Error::unavailable("the password could not be hashed"))
    }

    /// With no hash it takes as long and fails, so that timing does not tell which users exist.
    pub async fn verify(&self, password: &Token, stored: Option<String>) -> Result<bool> {
        if let Some(stored) = stored.clone().filter(|stored| is_bcrypt(stored)) {
            return self.run(password, move |password| bcrypt::verify(password, &stored).unwrap_or(false)).await;
        }
        self.run(password, move |password| match stored.as_deref().map(PasswordHash::new) {
            Some(Ok(stored)) => Argon2::default().verify_password(password, &stored).is_ok(),
            _ => {
                hash(password);
                false
            }
        })
        .await
    }

    /// The hash to keep for a password that matched `stored`. It may be shorter than a new one may be.
    pub async fn renew(&self, password: &Token, stored: &str) -> Result<String> {
        let renewed = if is_bcrypt(stored) { self.run(password, hash).await? } else { None };
        Ok(renewed.unwrap_or_else(|| stored.to_owned()))
    }

    async fn run<T: Send + 'static>(
        &self,
        password: &Token,
        work: impl FnOnce(&[u8]) -> T + Send + 'static,
    ) -> Result<T> {
        let failed = || Error::unavailable("the password could not be checked");
        let permit = self.hashes.clone().acquire_owned().await.map_err(|cause| failed().caused_by(cause))?;
        let password = password.clone();
        // The permit moves along, because the work goes on even if the client hangs up.
        let job = tokio::task::spawn_blocking(move || (work(password.expose_secret().as_bytes()), permit).0);
        job.await.map_err(|cause| failed().caused_by(cause))
    }
}

fn hash(password: &[u8]) -> Option<String> {
    Argon2::default().hash_password(password).ok().map(|hash| hash.to_string())
}

fn is_bcrypt(stored: &str) -> bool {
    stored.parse::<bcrypt::HashParts>().is_ok()
}

/// Whether [`Passwords::verify`] can check a password against it.
pub(crate) fn is_password_hash(stored: &str) -> bool {
    is_bcrypt(stored) || (stored.starts_with("$argon2") && PasswordHash::new(stored).is_ok())
}
