//! A passkey in software, for what the browser tests' authenticator cannot be made to do.

use ring::digest::{SHA256, digest};
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};

use super::*;

const PRESENT: u8 = 0x01;
const VERIFIED: u8 = 0x04;
const HAS_KEY: u8 = 0x40;

pub struct Authenticator {
    key: EcdsaKeyPair,
    id: Vec<u8>,
    /// Where its browser is.
    pub origin: String,
    pub counter: u32,
    /// Whether the counter goes up. That of a synced passkey stays at 0.
    pub counts: bool,
    pub asks_for_pin: bool,
}

impl Api {
    /// Passkeys need a host name.
    pub fn by_name(&self) -> Api {
        self.at(&self.url.replace("127.0.0.1", "localhost"))
    }

    pub fn with_session_of(&self, response: TestResponse) -> Api {
        let with_cookie = self.anonymous().with("cookie", response.header("set-cookie").split(';').next().unwrap());
        with_cookie.with("x-csrf-token", &text(&response.expect(201)["csrf_token"]))
    }
}

impl Authenticator {
    pub fn at(api: &Api) -> Self {
        let random = SystemRandom::new();
        let key = EcdsaKeyPair::generate_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &random).unwrap();
        let key = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, key.as_ref(), &random).unwrap();
        let id = key.public_key().as_ref()[1..17].to_vec();
        Self { key, id, origin: api.by_name().url, counter: 0, counts: false, asks_for_pin: true }
    }

    fn data(&mut self, flags: u8) -> Vec<u8> {
        self.counter += u32::from(self.counts);
        let flags = flags | PRESENT | if self.asks_for_pin { VERIFIED } else { 0 };
        [digest(&SHA256, b"localhost").as_ref(), &[flags], &self.counter.to_be_bytes()].concat()
    }

    fn client_data(&self, kind: &str, challenge: &Value) -> String {
        json!({ "type": kind, "challenge": challenge["options"]["challenge"], "origin": self.origin }).to_string()
    }

    fn reply(&self, challenge: &Value, response: Value) -> Value {
        let id = base64url(&self.id);
        let credential = json!({ "id": id, "rawId": id, "type": "public-key", "response": response });
        json!({ "ticket": challenge["ticket"], "credential": credential })
    }

    /// The body of `POST /v1/passkeys`. Its attestation is of the kind "none", in CBOR.
    pub fn create(&mut self, challenge: &Value) -> Value {
        let start = self.data(HAS_KEY);
        let (x, y) = self.key.public_key().as_ref()[1..].split_at(32);
        let key = [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", x, b"\x22\x58\x20", y].concat();
        let data = [&start[..], &[0; 16], &[0, self.id.len() as u8], &self.id, &key].concat();
        let object = [&b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58"[..], &[data.len() as u8], &data].concat();
        let client_data = base64url(self.client_data("webauthn.create", challenge));
        self.reply(challenge, json!({ "attestationObject": base64url(object), "clientDataJSON": client_data }))
    }

    /// Adds it to the session's user.
    pub async fn add(&mut self, session: &Api, proof: Value) -> TestResponse {
        let options = session.by_name().post("/v1/passkeys/options", proof).await;
        if options.status != 200 {
            return options;
        }
        session.by_name().post("/v1/passkeys", self.create(&options.body)).await
    }

    /// Returns the passkey's id too.
    pub async fn added_to(session: &Api) -> (String, Self) {
        let mut device = Self::at(session);
        (text(&device.add(session, json!({ "password": PASSWORD })).await.expect(201)["id"]), device)
    }

    pub async fn assertion(&mut self, api: &Api) -> Value {
        let challenge = api.by_name().anonymous().post("/v1/passkey-challenges", json!({})).await.expect(200);
        let data = self.data(0);
        let client_data = self.client_data("webauthn.get", &challenge);
        let signed = [&data, digest(&SHA256, client_data.as_bytes()).as_ref()].concat();
        let signature = base64url(self.key.sign(&SystemRandom::new(), &signed).unwrap());
        let response = json!({ "authenticatorData": base64url(data), "clientDataJSON": base64url(client_data), "signature": signature });
        self.reply(&challenge, response)
    }

    pub async fn try_log_in(&mut self, api: &Api) -> TestResponse {
        api.by_name().anonymous().post("/v1/passkey-login", self.assertion(api).await).await
    }

    pub async fn log_in(&mut self, api: &Api) -> Api {
        api.with_session_of(self.try_log_in(api).await)
    }
}
