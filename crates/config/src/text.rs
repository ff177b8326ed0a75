//! Turns a file's bytes into text with plain line ends, whichever editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};

const MAX_FILE_BYTES: u64 = 4 << 20;

pub fn read_text(path: &Path) -> Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is larger than {} MiB", MAX_FILE_BYTES >> 20);
        decode(&bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Takes UTF-8 and UTF-16, with or without a byte-order mark. A legacy code page is refused, never guessed.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => bail!("it is UTF-32; save it as UTF-8"),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> Result<String> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
        anyhow!("line {line} is not in the UTF-8 or UTF-16 encoding; save the file as UTF-8")
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| rest.is_empty()).context("it is damaged UTF-16; save it as UTF-8")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_order_marks_and_utf16_are_decoded() {
        let units = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for bytes in [
            "\u{FEFF}né\r\n".into(),
            "né\r".into(),
            units("\u{FEFF}né\r\n", u16::to_le_bytes),
            units("\u{FEFF}né\r\n", u16::to_be_bytes),
            units("né\n", u16::to_le_bytes),
            units("né\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "né\n");
        }
    }

    #[test]
    fn what_cannot_be_decoded_names_the_encoding() {
        let error = |bytes: &[u8]| decode(bytes).unwrap_err().to_string();
        assert!(error(b"a: 1\nb: n\xE9").starts_with("line 2 is not in the UTF-8"));
        assert!(error(b"\xFF\xFEa\0b").contains("UTF-16"));
        assert!(error(b"\xFF\xFE\0\0a\0\0\0").contains("UTF-32"));
    }
}
