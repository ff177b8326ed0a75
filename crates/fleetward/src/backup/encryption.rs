//! Backups that are encrypted with age. Decrypted, each is an ordinary backup file.

#![allow(deprecated, reason = "the age-keygen of most distributions makes only X25519 keys")]

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use age::stream::StreamWriter;
use age::{DecryptError, Decryptor, Encryptor, Identity, Recipient, pq, x25519};
use anyhow::{Context, Result, anyhow, ensure};

const OPENING: &[u8] = b"age-encryption.org/";
const PRIVATE_KEY_PREFIX: &str = "AGE-SECRET-KEY-";

pub struct PublicKey {
    recipient: Box<dyn Recipient + Send>,
    pub is_post_quantum: bool,
}

pub fn parse_public_key(text: &str) -> Result<PublicKey> {
    ensure!(!text.contains(PRIVATE_KEY_PREFIX), "that is a private key; give its public key, which begins with age1");
    if let Ok(key) = text.parse::<pq::Recipient>() {
        return Ok(PublicKey { recipient: Box::new(key), is_post_quantum: true });
    }
    let key: x25519::Recipient =
        text.parse().ok().context("expected a complete age public key, which begins with age1")?;
    Ok(PublicKey { recipient: Box::new(key), is_post_quantum: false })
}

/// Also encrypts to a new key of the same kind, and returns that key.
pub fn create(path: &Path, keys: &[PublicKey]) -> Result<(StreamWriter<File>, Box<dyn Identity>)> {
    let (own_key, identity): (Box<dyn Recipient>, Box<dyn Identity>) = if keys.iter().any(|key| key.is_post_quantum) {
        let identity = pq::Identity::generate();
        (Box::new(identity.to_public()), Box::new(identity))
    } else {
        let identity = x25519::Identity::generate();
        (Box::new(identity.to_public()), Box::new(identity))
    };
    let recipients = keys.iter().map(|key| &*key.recipient as &dyn Recipient).chain([&*own_key]);
    Ok((Encryptor::with_recipients(recipients)?.wrap_output(crate::data_dir::private_file().open(path)?)?, identity))
}

fn parse_identity(text: &str) -> Option<Box<dyn Identity>> {
    match text.parse::<pq::Identity>() {
        Ok(identity) => Some(Box::new(identity)),
        Err(_) => Some(Box::new(text.parse::<x25519::Identity>().ok()?)),
    }
}

/// A file such as `age-keygen` writes.
pub fn read_identities(file: &Path) -> Result<Vec<Box<dyn Identity>>> {
    let text = fleetward_config::read_text(file)?;
    let keys = text.lines().map(fleetward_config::clean).filter(|line| line.starts_with(PRIVATE_KEY_PREFIX));
    let identities = keys.map(parse_identity).collect::<Option<Vec<_>>>().filter(|identities| !identities.is_empty());
    identities.with_context(|| {
        format!("{} holds no complete age private key, which begins with {PRIVATE_KEY_PREFIX}", file.display())
    })
}

/// A file that is not encrypted is read as it is.
pub fn open(path: &Path, identities: &[Box<dyn Identity>]) -> Result<Box<dyn Read>> {
    ensure!(!path.is_dir(), "it is a folder; name one backup in it");
    let mut file = BufReader::new(File::open(path)?);
    if !file.fill_buf()?.starts_with(OPENING) {
        return Ok(Box::new(file));
    }
    ensure!(!identities.is_empty(), "it is encrypted; name the file with its age private key in --identity");
    let decrypted = Decryptor::new_buffered(file).and_then(|it| it.decrypt(identities.iter().map(AsRef::as_ref)));
    Ok(Box::new(decrypted.map_err(|error| match error {
        DecryptError::NoMatchingKeys => anyhow!("it is encrypted to a different key from the one in --identity"),
        other => anyhow!("it is truncated or damaged: {other}"),
    })?))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use age::secrecy::ExposeSecret;

    use super::*;

    #[test]
    fn a_post_quantum_key_works_as_a_classic_one_does() {
        let identity = pq::Identity::generate();
        let file = tempfile::NamedTempFile::new().unwrap();
        let public = parse_public_key(&identity.to_public().to_string()).unwrap();
        let (mut output, own) = create(file.path(), &[public]).unwrap();
        output.write_all(b"rows").unwrap();
        output.finish().unwrap();
        for key in [own, parse_identity(identity.to_string().expose_secret()).unwrap()] {
            assert_eq!(std::io::read_to_string(open(file.path(), &[key]).unwrap()).unwrap(), "rows");
        }
    }
}
