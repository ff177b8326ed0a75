//! HTTP message signatures (RFC 9421) with Ed25519, and the body digest (RFC 9530) that they cover.
//!
//! Parsing is strict: components without parameters, and strings without escapes. The parameters are verified as
//! they were sent, so a text that is read wrongly here fails the check instead of passing as something else.

use sha2::{Digest, Sha256};

use crate::key::{from_base64, to_base64};
use crate::{HostKey, PublicKey, Timestamp};

pub const INPUT_HEADER: &str = "signature-input";
pub const SIGNATURE_HEADER: &str = "signature";
pub const DIGEST_HEADER: &str = "content-digest";

const LABEL: &str = "fleetward";
const COVERED: &str = r#""@method" "@path" "@query" "authorization" "content-digest""#;
const ROTATION_TAG: &str = "rotation-";

/// The value of `Content-Digest` for a body as it is sent.
pub fn content_digest(body: &[u8]) -> String {
    format!("sha-256=:{}:", to_base64(&Sha256::digest(body)))
}

/// What a signature covers.
#[derive(Clone, Copy)]
pub struct Message<'a> {
    pub method: &'a str,
    /// The path and query below the hub's public URL, so that a proxy may add or strip a prefix.
    pub target: &'a str,
    pub token: &'a str,
    pub content_digest: &'a str,
}

/// What the signer says about a signature.
pub struct Claims<'a> {
    pub created: Timestamp,
    /// How many rotations came before this token.
    pub rotation: u32,
    pub nonce: Option<&'a str>,
}

impl Message<'_> {
    /// Reports are many, and repeating one is harmless.
    pub fn needs_nonce(&self) -> bool {
        self.target != "/api/ingest"
    }

    /// Gives the three headers to send.
    pub fn sign(&self, key: &HostKey, claims: &Claims<'_>) -> [(&'static str, String); 3] {
        let created = claims.created.seconds();
        let key_id = String::from(key.public());
        let rotation = claims.rotation;
        let nonce = claims.nonce.map(|nonce| format!(r#";nonce="{nonce}""#)).unwrap_or_default();
        let input = format!(r#"({COVERED});created={created};keyid="{key_id}";tag="{ROTATION_TAG}{rotation}"{nonce}"#);
        let base = base(COVERED, &input, |name| self.component(name)).expect("a message has every covered component");
        [
            (DIGEST_HEADER, self.content_digest.to_owned()),
            (INPUT_HEADER, format!("{LABEL}={input}")),
            (SIGNATURE_HEADER, format!("{LABEL}=:{}:", to_base64(&key.sign(&base)))),
        ]
    }

    /// In two parts, to be joined.
    fn component(&self, name: &str) -> Option<[&str; 2]> {
        let (path, query) = self.target.split_once('?').unwrap_or((self.target, ""));
        Some(match name {
            "@method" => ["", self.method],
            "@path" => ["", path],
            "@query" => ["?", query],
            "authorization" => ["Bearer ", self.token],
            DIGEST_HEADER => ["", self.content_digest],
            _ => return None,
        })
    }
}

/// The text that is signed: a line for each component, and then the parameters.
fn base<'a>(covered: &str, input: &str, component: impl Fn(&str) -> Option<[&'a str; 2]>) -> Option<String> {
    let mut base = String::with_capacity(512);
    for quoted in covered.split(' ') {
        let [start, rest] = component(unquote(quoted)?)?;
        base.extend([quoted, ": ", start, rest, "\n"]);
    }
    base.extend([r#""@signature-params": "#, input]);
    Some(base)
}

fn unquote(text: &str) -> Option<&str> {
    text.strip_prefix('"')?.strip_suffix('"').filter(|inner| !inner.contains(['"', '\\']))
}

fn member<'a>(dictionary: &'a str, label: &str) -> Option<&'a str> {
    dictionary.split(',').find_map(|member| member.trim_ascii().strip_prefix(label)?.strip_prefix('='))
}

/// A signature as it came. Nothing in it is true until [`Signature::verifies`] says so.
pub struct Signature<'a> {
    input: &'a str,
    covered: &'a str,
    parameters: &'a str,
    bytes: [u8; 64],
}

impl<'a> Signature<'a> {
    /// From the values of `Signature-Input` and `Signature`. A gateway's signatures beside ours are passed over.
    pub fn parse(inputs: &'a str, signatures: &str) -> Option<Self> {
        Self::labelled(LABEL, inputs, signatures)
    }

    fn labelled(label: &str, inputs: &'a str, signatures: &str) -> Option<Self> {
        let input = member(inputs, label)?;
        let (covered, parameters) = input.strip_prefix('(')?.split_once(");")?;
        let bytes = from_base64(member(signatures, label)?.strip_prefix(':')?.strip_suffix(':')?)?;
        Some(Self { input, covered, parameters, bytes })
    }

    fn parameter(&self, name: &str) -> Option<&'a str> {
        self.parameters.rsplit(';').find_map(|parameter| parameter.strip_prefix(name)?.strip_prefix('='))
    }

    /// In Unix seconds.
    pub fn created(&self) -> Option<i64> {
        self.parameter("created")?.parse().ok()
    }

    pub fn nonce(&self) -> Option<&'a str> {
        unquote(self.parameter("nonce")?).filter(|nonce| !nonce.is_empty())
    }

    pub fn claimed_key(&self) -> Option<PublicKey> {
        unquote(self.parameter("keyid")?)?.to_owned().try_into().ok()
    }

    pub fn rotation(&self) -> Option<u32> {
        unquote(self.parameter("tag")?)?.strip_prefix(ROTATION_TAG)?.parse().ok()
    }

    /// Whether `key` signed all of the message.
    pub fn verifies(&self, key: &PublicKey, message: &Message<'_>) -> bool {
        let covers_all = COVERED.split(' ').all(|needed| self.covered.split(' ').any(|name| name == needed));
        covers_all && self.verifies_components(key, |name| message.component(name))
    }

    fn verifies_components<'m>(&self, key: &PublicKey, component: impl Fn(&str) -> Option<[&'m str; 2]>) -> bool {
        self.parameter("alg").is_none_or(|algorithm| algorithm == r#""ed25519""#)
            && base(self.covered, self.input, component).is_some_and(|base| key.verifies(&base, &self.bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MESSAGE: Message<'_> =
        Message { method: "GET", target: "/a/b?wait=25", token: "token", content_digest: "sha-256=:AA==:" };

    /// Appendix B.2.6, with the key of B.1.4.
    #[test]
    fn the_ed25519_example_of_rfc_9421_verifies() {
        let key = PublicKey::try_from("JrQLj5P/89iXES9+vFgrIy29clF9CC/oPPsw3c5D0bs=".to_owned()).unwrap();
        let input = r#"sig-b26=("date" "@method" "@path" "@authority" "content-type" "content-length");created=1618884473;keyid="test-key-ed25519""#;
        let value =
            "sig-b26=:wqcAqbmYJ2ji2glfAMaRy4gruYYnx2nEFN2HN6jrnDnQCK1u02Gb04v9EDgwUPiu4A0w6vuQv5lIp5WPpBKRCw==:";
        let signature = Signature::labelled("sig-b26", input, value).unwrap();
        let verifies_for = |target| {
            let message = Message { method: "POST", target, ..MESSAGE };
            signature.verifies_components(&key, |name| match name {
                "date" => Some(["", "Tue, 20 Apr 2021 02:07:55 GMT"]),
                "@authority" => Some(["", "example.com"]),
                "content-type" => Some(["", "application/json"]),
                "content-length" => Some(["", "18"]),
                _ => message.component(name),
            })
        };
        assert!(verifies_for("/foo?param=Value&Pet=dog"));
        assert!(!verifies_for("/bar?param=Value&Pet=dog"));
        assert_eq!(signature.created(), Some(1_618_884_473));
        assert_eq!(content_digest(br#"{"hello": "world"}"#), "sha-256=:X48E9qOokqqrvdts8nOJRJN3OWDUoyWxBf7kbu9DBPE=:");
    }

    #[test]
    fn a_signature_holds_for_its_own_message_and_key_only() {
        let key = HostKey::generate();
        let claims = Claims { created: Timestamp::from_millis(5000), rotation: 3, nonce: Some("once") };
        let [_, (_, input), (_, value)] = MESSAGE.sign(&key, &claims);
        let inputs = format!(r#"proxy=("@path");created=1, {input}"#);
        let values = format!("proxy=:AA==:, {value}");
        let signature = Signature::parse(&inputs, &values).unwrap();
        assert!(signature.verifies(&key.public(), &MESSAGE));
        assert_eq!((signature.created(), signature.rotation(), signature.nonce()), (Some(5), Some(3), Some("once")));
        assert_eq!(signature.claimed_key(), Some(key.public()));

        assert!(!signature.verifies(&HostKey::generate().public(), &MESSAGE));
        for changed in [
            Message { method: "POST", ..MESSAGE },
            Message { target: "/a/c?wait=25", ..MESSAGE },
            Message { target: "/a/b", ..MESSAGE },
            Message { token: "other", ..MESSAGE },
            Message { content_digest: "", ..MESSAGE },
        ] {
            assert!(!signature.verifies(&key.public(), &changed));
        }
        let later = input.replace("created=5", "created=6");
        assert!(!Signature::parse(&later, &value).unwrap().verifies(&key.public(), &MESSAGE));
    }

    #[test]
    fn a_true_signature_that_covers_too_little_is_refused() {
        let key = HostKey::generate();
        let input = r#"("@method");created=5"#;
        let signed = key.sign(&base(r#""@method""#, input, |name| MESSAGE.component(name)).unwrap());
        let inputs = format!("{LABEL}={input}");
        let values = format!("{LABEL}=:{}:", to_base64(&signed));
        let signature = Signature::parse(&inputs, &values).unwrap();
        assert!(signature.verifies_components(&key.public(), |name| MESSAGE.component(name)));
        assert!(!signature.verifies(&key.public(), &MESSAGE));
    }
}
