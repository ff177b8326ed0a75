//! This host's own token and key, as they are kept on disk.

use anyhow::Result;
use fleetward_wire::binding::{HexDigest, Offer, TOKENS_KEPT};
use fleetward_wire::{HostKey, Token, TokenPrefix};
use serde::{Deserialize, Serialize};

use crate::client::Auth;
use crate::state::StateDir;

const FILE: &str = "identity.json";
/// An identity that the hub has been offered, and may or may not have accepted.
const CANDIDATE_FILE: &str = "candidate.json";
const FORMAT: u32 = 2;

#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    pub host_id: String,
    /// The newest.
    #[serde(with = "plaintext_token")]
    token: Token,
    /// The digest of the configured token that this one came from, to tell a fresh one from it.
    registered_with: String,
    /// Absent if the hub made the token.
    binding: Option<Binding>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Binding {
    #[serde(with = "plaintext_key")]
    key: HostKey,
    rotation: u32,
    /// Saved before the hub hears of it, and not used until the hub has confirmed it.
    next: Option<Next>,
    /// Newest first. A token is always newer than those that it retired, on whichever backup of the hub.
    earlier: Vec<EarlierToken>,
    name: String,
    replaced_shared_token: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct EarlierToken {
    #[serde(with = "plaintext_token")]
    token: Token,
    rotation: u32,
}

#[derive(Clone, Serialize, Deserialize)]
struct Next(#[serde(with = "plaintext_token")] Token);

impl Identity {
    /// A new token and key, to be offered in exchange for `given`.
    pub fn generate(name: &str, given: &Token) -> Self {
        let key = HostKey::generate();
        let name = name.to_owned();
        let binding = Binding { key, rotation: 0, next: None, earlier: Vec::new(), name, replaced_shared_token: false };
        Self { binding: Some(binding), ..Self::plain(String::new(), Token::mint(TokenPrefix::Host), given) }
    }

    pub fn plain(host_id: String, token: Token, given: &Token) -> Self {
        Self { host_id, token, registered_with: hex::encode(given.digest().0), binding: None }
    }

    pub fn granted(mut self, host_id: String, given: &Token) -> Self {
        if let Some(binding) = &mut self.binding {
            binding.replaced_shared_token = given.prefix().is_none();
        }
        Self { binding: self.binding, ..Self::plain(host_id, self.token, given) }
    }

    pub fn came_from(&self, given: &Token) -> bool {
        self.registered_with == hex::encode(given.digest().0)
    }

    /// Whether `given` is what this identity replaced. A fleet's shared token may have been changed since.
    pub fn replaces(&self, given: &Token) -> bool {
        let replaced_shared_token = self.binding.as_ref().is_some_and(|binding| binding.replaced_shared_token);
        self.came_from(given) || replaced_shared_token && given.prefix().is_none()
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.binding.as_ref().is_some_and(|binding| binding.name == name)
    }

    pub fn offer(&self) -> Option<Offer> {
        Some(Offer { token_digest: HexDigest(self.token.digest()), public_key: self.binding.as_ref()?.key.public() })
    }

    /// The newest token at 0, and earlier ones after it.
    pub fn auth(&self, age: usize) -> Option<Auth> {
        let Some(binding) = &self.binding else { return (age == 0).then(|| Auth::plain(&self.token)) };
        let (token, rotation) = match age.checked_sub(1) {
            None => (&self.token, binding.rotation),
            Some(index) => binding.earlier.get(index).map(|kept| (&kept.token, kept.rotation))?,
        };
        Some(Auth { token: token.clone(), key: Some((binding.key.clone(), rotation)) })
    }

    pub fn holds_first_token(&self) -> bool {
        let oldest = |binding: &Binding| binding.earlier.last().map_or(binding.rotation, |kept| kept.rotation);
        self.binding.as_ref().is_none_or(|binding| oldest(binding) == 0)
    }

    pub fn next_digest(&self) -> Option<HexDigest> {
        Some(HexDigest(self.binding.as_ref()?.next.as_ref()?.0.digest()))
    }

    pub fn with_new_next(&self) -> Option<Self> {
        let mut identity = self.clone();
        identity.binding.as_mut()?.next = Some(Next(Token::mint(TokenPrefix::Host)));
        Some(identity)
    }

    /// With the next token as the newest, replacing the one of this age.
    pub fn rotated(&self, age: usize) -> Option<Self> {
        let rotation = self.auth(age)?.key?.1 + 1;
        let mut identity = self.clone();
        let binding = identity.binding.as_mut()?;
        let token = std::mem::replace(&mut identity.token, binding.next.take()?.0);
        binding.earlier.insert(0, EarlierToken { token, rotation: binding.rotation });
        binding.rotation = rotation;
        binding.earlier.truncate(TOKENS_KEPT - 1);
        Some(identity)
    }

    pub fn load(state: &StateDir) -> Result<Option<Self>> {
        state.load(FILE, FORMAT)
    }

    pub fn save(&self, state: &StateDir) -> Result<()> {
        state.save(FILE, FORMAT, self)
    }

    /// A crash can leave behind the candidate that became `present`. That one is spent.
    pub fn load_candidate(state: &StateDir, present: Option<&Self>) -> Option<Self> {
        let key = |identity: &Self| identity.offer().map(|offer| offer.public_key);
        let candidate: Self = state.load(CANDIDATE_FILE, FORMAT).ok()??;
        (key(&candidate) != present.and_then(key)).then_some(candidate)
    }

    pub fn save_as_candidate(&self, state: &StateDir) -> Result<()> {
        state.create()?;
        state.save(CANDIDATE_FILE, FORMAT, self)
    }

    pub fn forget_candidate(state: &StateDir) {
        let _ = std::fs::remove_file(state.path(CANDIDATE_FILE));
    }
}

mod plaintext_token {
    use fleetward_wire::Token;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(token: &Token, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(token.expose_secret())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Token, D::Error> {
        String::deserialize(deserializer).map(Token::from)
    }
}

mod plaintext_key {
    use fleetward_wire::HostKey;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(key: &HostKey, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&key.expose_secret())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<HostKey, D::Error> {
        HostKey::parse(&String::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("not a key"))
    }
}
