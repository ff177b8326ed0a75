//! Signs whatever `Signature-Input` the fuzzer makes. One that is accepted must cover every part of the request.
//!
//! The input is the two headers, a line each. Our own signature is put where the second one has a `#`.

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ed25519_dalek::{Signer, SigningKey};
use fleetward_wire::signature::{Claims, Message, Signature};
use fleetward_wire::{HostKey, PublicKey, Timestamp};

const SEED: [u8; 32] = [7; 32];
const MESSAGE: Message<'_> = Message { method: "GET", target: "/a?b", token: "c", content_digest: "d" };
const COMPONENTS: [(&str, &str); 5] =
    [("@method", "GET"), ("@path", "/a"), ("@query", "?b"), ("authorization", "Bearer c"), ("content-digest", "d")];

static KEYS: LazyLock<(SigningKey, PublicKey)> =
    LazyLock::new(|| (SigningKey::from_bytes(&SEED), HostKey::from_seed(SEED).public()));

pub fn seeds() -> Vec<Vec<u8>> {
    let claims = Claims { created: Timestamp::now(), rotation: 3, nonce: Some("once") };
    let [_, (_, input), (_, value)] = MESSAGE.sign(&HostKey::from_seed(SEED), &claims);
    let signed_here = format!("{input}\nfleetward=:#:");
    assert_eq!(is_accepted(&signed_here), Some(true), "this target signs differently from the agent");
    let beside_a_gateway = format!("proxy=(\"@path\");created=1, {input};alg=\"ed25519\"\nproxy=:AA==:, fleetward=:#:");
    [format!("{input}\n{value}"), signed_here, beside_a_gateway].map(String::into_bytes).into()
}

/// Laxer than the hub: it signs any list of components, leaving out those that it does not know.
fn sign(inputs: &str) -> Option<String> {
    let input = inputs.split_once("fleetward=")?.1.split(',').next()?.trim_ascii_end();
    let names = input.split(')').next()?.split('"');
    let known = names.filter_map(|name| COMPONENTS.iter().find(|(known, _)| *known == name));
    let lines: String = known.map(|(name, value)| format!("\"{name}\": {value}\n")).collect();
    Some(BASE64_STANDARD.encode(KEYS.0.sign(format!("{lines}\"@signature-params\": {input}").as_bytes()).to_bytes()))
}

fn is_accepted(headers: &str) -> Option<bool> {
    let (inputs, values) = headers.split_once('\n')?;
    let values = values.replacen('#', &sign(inputs).unwrap_or_default(), 1);
    let Some(signature) = Signature::parse(inputs, &values) else { return Some(false) };
    let claimed = [signature.nonce().map(str::to_owned), signature.claimed_key().map(String::from)];
    assert!(claimed.iter().flatten().all(|claim| !claim.is_empty() && inputs.contains(&format!("\"{claim}\""))));
    assert!(signature.created().is_none() || inputs.contains(";created="));
    assert!(signature.rotation().is_none() || inputs.contains(";tag=\"rotation-"));
    if !signature.verifies(&KEYS.1, &MESSAGE) {
        return Some(false);
    }
    for other in [
        Message { method: "PUT", ..MESSAGE },
        Message { target: "/x?b", ..MESSAGE },
        Message { target: "/a?x", ..MESSAGE },
        Message { token: "x", ..MESSAGE },
        Message { content_digest: "x", ..MESSAGE },
    ] {
        assert!(!signature.verifies(&KEYS.1, &other));
    }
    Some(true)
}

pub fn check(input: &[u8]) -> Option<()> {
    is_accepted(str::from_utf8(input).ok()?).map(drop)
}
