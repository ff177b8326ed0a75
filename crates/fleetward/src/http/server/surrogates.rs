//! JavaScript cuts a string anywhere, also inside an emoji, and writes the half that is left as an escape.

use std::borrow::Cow;

const ESCAPE_BYTES: usize = r"\u0000".len();

fn code_unit_at(json: &str, at: usize) -> Option<u16> {
    let digits = json.get(at..at + ESCAPE_BYTES)?.strip_prefix(r"\u")?;
    u16::from_str_radix(digits, 16).ok()
}

/// Each half that stands alone becomes U+FFFD, since Rust's strings cannot hold one.
pub fn replace_lone_surrogates(json: &str) -> Cow<'_, str> {
    let mut fixed = Cow::Borrowed(json);
    let mut next = 0;
    while let Some(found) = json.as_bytes().get(next..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        let at = next + found;
        next = match (code_unit_at(json, at), code_unit_at(json, at + ESCAPE_BYTES)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => at + 2 * ESCAPE_BYTES,
            (Some(0xD800..=0xDFFF), _) => {
                fixed.to_mut().replace_range(at..at + ESCAPE_BYTES, r"\uFFFD");
                at + ESCAPE_BYTES
            }
            // Also steps over an escaped backslash.
            _ => at + 2,
        };
    }
    fixed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_halves_that_stand_alone_are_replaced() {
        for (json, expected) in [
            (r#""done \ud83d""#, "done \u{FFFD}"),
            (r#""\ude00 \ud83d\ud83d\ude00""#, "\u{FFFD} \u{FFFD}😀"),
            (r#""\\ud83d é\n""#, "\\ud83d é\n"),
        ] {
            assert_eq!(serde_json::from_str::<String>(&replace_lone_surrogates(json)).unwrap(), expected);
        }
        assert_eq!(replace_lone_surrogates(r"\é\ud8é\"), r"\é\ud8é\");
    }
}
