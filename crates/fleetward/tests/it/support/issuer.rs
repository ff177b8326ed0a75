//! A key that signs JSON Web Tokens, as an identity provider's does.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};

use super::*;

pub const TOKEN_EXCHANGE: &str = "urn:ietf:params:oauth:grant-type:token-exchange";
pub const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub fn merged(mut base: Value, more: &Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
    base
}

pub struct Issuer(EcdsaKeyPair);

impl Default for Issuer {
    fn default() -> Self {
        Self::new()
    }
}

impl Issuer {
    pub const NAME: &str = "https://issuer.example";

    pub fn new() -> Self {
        let random = SystemRandom::new();
        let key = EcdsaKeyPair::generate_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &random).unwrap();
        Self(EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, key.as_ref(), &random).unwrap())
    }

    pub fn jwks(&self) -> Value {
        let (x, y) = self.0.public_key().as_ref()[1..].split_at(32);
        json!({ "keys": [{ "kty": "unknown" }, { "kty": "EC", "crv": "P-256", "x": base64url(x), "y": base64url(y) }] })
    }

    pub fn sign(&self, header: &Value, claims: &Value) -> String {
        let header = merged(json!({ "alg": "ES256" }), header);
        let signed = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
        format!("{signed}.{}", base64url(self.0.sign(&SystemRandom::new(), signed.as_bytes()).unwrap()))
    }

    /// One that [`Issuer::rule`] accepts, but for these claims. No two are the same.
    pub fn token(&self, claims: Value) -> String {
        let id = fleetward_access::CommandId::random();
        let usual = json!({ "iss": Self::NAME, "aud": "hub", "sub": "job", "exp": 4_000_000_000_u64, "jti": id });
        self.sign(&json!({}), &merged(usual, &claims))
    }

    /// With these fields, which must say what it grants.
    pub fn rule(&self, fields: Value) -> Value {
        let usual = json!({ "issuer": Self::NAME, "audience": "hub", "claims": { "sub": "job" }, "jwks": self.jwks() });
        merged(usual, &fields)
    }
}

impl Api {
    pub async fn trust_rule(&self, rule: Value) -> String {
        text(&self.post("/v1/trust-rules", rule).await.expect(201)["id"])
    }

    pub async fn exchange(&self, identity: &str) -> TestResponse {
        let form = format!("grant_type={TOKEN_EXCHANGE}&subject_token_type={JWT}&subject_token={identity}");
        self.anonymous().send("POST", "/v1/token-exchange", form).await
    }

    pub async fn exchanged(&self, identity: &str) -> Api {
        self.bearer(&text(&self.exchange(identity).await.expect(200)["access_token"]))
    }
}
