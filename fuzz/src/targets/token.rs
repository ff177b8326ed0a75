//! A token is valid exactly if it has a prefix, the right length and its checksum. Little of it is ever shown.

use fleetward_wire::{Token, TokenPrefix};

const CHECKSUM_CHARS: usize = 6;

pub fn seeds() -> Vec<Vec<u8>> {
    let whole = TokenPrefix::KNOWN.iter().map(|prefix| Token::mint(*prefix).expose_secret().as_bytes().to_vec());
    whole.flat_map(|token| [token[..token.len() - CHECKSUM_CHARS].to_vec(), token]).collect()
}

fn with_checksum(body: &str) -> String {
    let digits: Vec<char> = ('0'..='9').chain('A'..='Z').chain('a'..='z').collect();
    let sum = crc32fast::hash(body.as_bytes()) as usize;
    let places = (0..CHECKSUM_CHARS as u32).rev();
    body.chars().chain(places.map(|place| digits[sum / 62usize.pow(place) % 62])).collect()
}

pub fn check(input: &[u8]) -> Option<()> {
    let text = str::from_utf8(input).ok()?;
    for text in [text.to_owned(), with_checksum(text)] {
        let token = Token::from(text.clone());
        let body = text.get(..text.len().saturating_sub(CHECKSUM_CHARS)).unwrap_or_default();
        let fits = token.prefix().is_some_and(|prefix| text.len() == prefix.token_len());
        assert_eq!(token.has_valid_checksum(), fits && text == with_checksum(body));

        let shown = token.display_prefix();
        assert!(text.starts_with(&shown));
        assert!(shown.chars().count() <= token.prefix().map_or(0, |prefix| prefix.as_str().len() + 4));
    }
    Some(())
}
