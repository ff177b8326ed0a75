//! Checks the signature and the issuer of JSON Web Tokens, for single sign-on and for trust rules.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::outbound::quote;

pub(crate) type Claims = Map<String, Value>;

#[derive(Deserialize)]
pub(crate) struct KeySet {
    /// Read one by one, so that a key of an unknown type costs only itself. Absent where there is none.
    #[serde(default)]
    keys: Vec<Value>,
}

/// A shared secret is no proof of the provider, so only its public keys count.
pub(crate) fn algorithm_of(token: &str) -> Result<Algorithm, String> {
    let header = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').next().unwrap_or_default()).unwrap_or_default();
    let header: Value = serde_json::from_slice(&header).map_err(|_| "it is not a JSON Web Token")?;
    if header.get("enc").is_some() {
        return Err("it is encrypted; turn that off at the provider".to_owned());
    }
    let name = header["alg"].as_str().unwrap_or("none");
    let unusable =
        || format!("it is signed with {}; give the provider a signing key for RS256 or ES256", quote(name, &[]));
    name.parse().ok().filter(|_| !name.starts_with("HS")).ok_or_else(unusable)
}

/// Only for choosing the keys to verify them with.
pub(crate) fn unverified_claims(token: &str) -> Option<Claims> {
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?).ok()
}

impl KeySet {
    pub fn from_json(jwks: &Value) -> Option<Self> {
        Self::deserialize(jwks).ok()
    }

    fn public_keys(&self) -> impl Iterator<Item = DecodingKey> {
        let keys = self.keys.iter().filter_map(|key| Jwk::deserialize(key).ok());
        let public_keys = keys.filter(|key| !matches!(key.algorithm, AlgorithmParameters::OctetKey(_)));
        public_keys.filter_map(|key| DecodingKey::from_jwk(&key).ok())
    }

    pub fn has_public_key(&self) -> bool {
        self.public_keys().next().is_some()
    }

    /// It says nothing about the claims.
    pub fn has_signed(&self, token: &str) -> bool {
        let Ok(algorithm) = algorithm_of(token) else { return false };
        let mut rules = Validation::new(algorithm);
        rules.required_spec_claims.clear();
        rules.validate_exp = false;
        rules.validate_aud = false;
        self.public_keys().any(|key| jsonwebtoken::decode::<Claims>(token, &key, &rules).is_ok())
    }

    /// `audience` is given for an ID token. The error says why it does not verify.
    pub fn verify(&self, token: &str, issuer: &str, audience: Option<&str>) -> Result<Claims, String> {
        let algorithm = algorithm_of(token)?;
        let mut rules = Validation::new(algorithm);
        rules.set_issuer(&[issuer]);
        rules.set_audience(audience.as_slice());
        rules.validate_aud = audience.is_some();
        rules.set_required_spec_claims(if audience.is_some() { &["exp", "iss", "aud", "sub"] } else { &["sub"] });
        for key in self.public_keys() {
            let why = match jsonwebtoken::decode::<Claims>(token, &key, &rules).map_err(|error| error.into_kind()) {
                Ok(verified) => return Ok(verified.claims),
                Err(ErrorKind::ExpiredSignature) => "it has expired; check the clocks of hub and provider".to_owned(),
                Err(ErrorKind::InvalidIssuer) => "it names another issuer".to_owned(),
                Err(ErrorKind::InvalidAudience) => "it is for another client".to_owned(),
                Err(ErrorKind::MissingRequiredClaim(name)) => format!("it lacks the claim {name}"),
                Err(_) => continue,
            };
            return Err(why);
        }
        Err(format!("none of the provider's {} keys verifies its {algorithm:?} signature", self.keys.len()))
    }
}
