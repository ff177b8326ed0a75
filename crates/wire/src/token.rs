//! Tokens: a prefix, 32 random bytes in base62, and a CRC-32 that lets scanners verify a find offline.

use std::fmt;

use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

const BASE62: &[u8; 62] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const RANDOM_CHARS: usize = 43;
const CHECKSUM_CHARS: usize = 6;
const SHOWN_RANDOM_CHARS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenPrefix {
    Host,
    Registration,
    Api,
    Popout,
    Session,
    Ping,
}

impl TokenPrefix {
    pub const KNOWN: &[Self] = &[Self::Host, Self::Registration, Self::Api, Self::Popout, Self::Session, Self::Ping];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Host => "fw_host_",
            Self::Registration => "fw_reg_",
            Self::Api => "fw_api_",
            Self::Popout => "fw_pop_",
            Self::Session => "fw_ses_",
            Self::Ping => "fw_ping_",
        }
    }

    /// The length of a whole token.
    pub fn token_len(self) -> usize {
        self.as_str().len() + RANDOM_CHARS + CHECKSUM_CHARS
    }

    /// What the text claims to be. The hub never trusts this: it looks tokens up by digest.
    pub fn of(text: &str) -> Option<Self> {
        Self::KNOWN.iter().copied().find(|prefix| text.starts_with(prefix.as_str()))
    }
}

/// A secret in the clear. It has no `Display` or `Serialize`, so only [`Token::expose_secret`] lets it out.
#[derive(Clone, Debug)]
pub struct Token(SecretString);

impl Token {
    pub fn mint(prefix: TokenPrefix) -> Self {
        let mut text = format!("{}{}", prefix.as_str(), Self::random().expose_secret());
        text.push_str(&checksum(&text));
        Self::from(text)
    }

    /// A secret with no prefix or checksum, for keys and one-time codes.
    ///
    /// # Panics
    /// If the operating system has no randomness to give. No safe secret can be made then.
    pub fn random() -> Self {
        let mut random = [0; 32];
        getrandom::fill(&mut random).expect("the operating system provides randomness");
        Self::from(base62(&mut random, RANDOM_CHARS))
    }

    pub fn expose_secret(&self) -> &str {
        self.0.expose_secret()
    }

    /// Whether it looks like a JSON Web Token, from another issuer. None of ours has a dot.
    pub fn is_identity_token(&self) -> bool {
        let text = self.expose_secret();
        text.starts_with("eyJ") && text.matches('.').count() == 2
    }

    pub fn digest(&self) -> TokenDigest {
        TokenDigest::of(self.expose_secret())
    }

    pub fn prefix(&self) -> Option<TokenPrefix> {
        TokenPrefix::of(self.expose_secret())
    }

    /// Enough to tell one of our tokens from another in a list. Empty for a foreign token, which may be short.
    pub fn display_prefix(&self) -> String {
        let shown = self.prefix().map_or(0, |prefix| prefix.as_str().len() + SHOWN_RANDOM_CHARS);
        self.expose_secret().chars().take(shown).collect()
    }

    /// Whether this is one of our tokens, whole and unchanged.
    pub fn has_valid_checksum(&self) -> bool {
        let text = self.expose_secret();
        self.prefix()
            .and_then(|prefix| text.split_at_checked(prefix.as_str().len() + RANDOM_CHARS))
            .is_some_and(|(body, sum)| sum == checksum(body))
    }
}

impl From<String> for Token {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

/// All that the hub keeps of a token.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TokenDigest(pub [u8; 32]);

impl TokenDigest {
    pub fn of(text: &str) -> Self {
        Self(Sha256::digest(text).into())
    }
}

impl fmt::Debug for TokenDigest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TokenDigest(..)")
    }
}

fn checksum(body: &str) -> String {
    base62(&mut crc32fast::hash(body.as_bytes()).to_be_bytes(), CHECKSUM_CHARS)
}

/// Writes a big-endian number in `width` digits. Dividing it down also wipes it.
fn base62(number: &mut [u8], width: usize) -> String {
    let mut digits = vec![0; width];
    for digit in digits.iter_mut().rev() {
        let mut remainder = 0;
        for byte in number.iter_mut() {
            let value = remainder * 256 + usize::from(*byte);
            *byte = (value / 62) as u8;
            remainder = value % 62;
        }
        *digit = BASE62[remainder];
    }
    digits.into_iter().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_minted_token_has_its_prefix_length_and_checksum() {
        let token = Token::mint(TokenPrefix::Host);
        assert_eq!(token.expose_secret().len(), "fw_host_".len() + 43 + 6);
        assert_eq!(token.display_prefix(), token.expose_secret()[..12]);
        assert!(token.has_valid_checksum());
        assert!(!format!("{token:?}").contains("fw_host_"));
    }

    #[test]
    fn a_changed_or_cut_token_fails_the_checksum() {
        let text = Token::mint(TokenPrefix::Api).expose_secret().to_owned();
        assert!(!Token::from(format!("{}_{}", &text[..20], &text[21..])).has_valid_checksum());
        assert!(!Token::from(text[..text.len() - 1].to_owned()).has_valid_checksum());
    }

    #[test]
    fn the_widths_hold_the_largest_numbers() {
        assert_eq!(base62(&mut [0xff; 4], CHECKSUM_CHARS), "4gfFC3");
        let mut largest = [0xff; 32];
        base62(&mut largest, RANDOM_CHARS);
        assert_eq!(largest, [0; 32]);
    }
}
