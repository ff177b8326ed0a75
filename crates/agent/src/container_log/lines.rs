//! Turns an engine's log stream into whole lines of text, in bounded memory.
//!
//! A container with a terminal gives plain bytes. Any other gives frames: the stream's number, three zeros, a length
//! of four bytes, and that many bytes.

use anyhow::{Result, ensure};

const MAX_LINE_BYTES: usize = 8 << 10;
const CUT_MARK: &str = " [line cut]";
const HEADER_BYTES: usize = 8;
const STANDARD_OUTPUT: u8 = 1;
const LAST_STREAM: u8 = 3;

#[derive(Default)]
pub struct Lines {
    has_terminal: bool,
    header: Vec<u8>,
    left_in_frame: usize,
    /// Output and errors each have an unfinished line, because their frames alternate.
    unfinished: [Line; 2],
    current: usize,
}

#[derive(Default)]
struct Line {
    bytes: Vec<u8>,
    is_cut: bool,
}

impl Lines {
    pub fn new(has_terminal: bool) -> Self {
        Self { has_terminal, ..Self::default() }
    }

    /// The lines that these bytes complete.
    pub fn feed(&mut self, mut bytes: &[u8]) -> Result<String> {
        let mut text = String::new();
        if self.has_terminal {
            self.left_in_frame = bytes.len();
        }
        while let Some((&first, rest)) = bytes.split_first() {
            if self.left_in_frame == 0 {
                self.read_header(first)?;
                bytes = rest;
                continue;
            }
            let (content, rest) = bytes.split_at(self.left_in_frame.min(bytes.len()));
            self.unfinished[self.current].extend(content, &mut text);
            self.left_in_frame -= content.len();
            bytes = rest;
        }
        Ok(text)
    }

    /// What the log ends with, if that is no newline.
    pub fn finish(&mut self) -> String {
        let mut text = String::new();
        self.unfinished.iter_mut().filter(|line| !line.bytes.is_empty()).for_each(|line| line.end(&mut text));
        text
    }

    fn read_header(&mut self, byte: u8) -> Result<()> {
        self.header.push(byte);
        if let Ok([stream, a, b, c, length @ ..]) = <[u8; HEADER_BYTES]>::try_from(&self.header[..]) {
            ensure!(stream <= LAST_STREAM && [a, b, c] == [0; 3], "the engine sent it in an unknown format");
            self.current = usize::from(stream != STANDARD_OUTPUT);
            self.left_in_frame = u32::from_be_bytes(length) as usize;
            self.header.clear();
        }
        Ok(())
    }
}

impl Line {
    fn extend(&mut self, bytes: &[u8], text: &mut String) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            let content = piece.strip_suffix(b"\n").unwrap_or(piece);
            let room = MAX_LINE_BYTES - self.bytes.len();
            self.is_cut |= content.len() > room;
            self.bytes.extend(&content[..content.len().min(room)]);
            if content.len() < piece.len() {
                self.end(text);
            }
        }
    }

    fn end(&mut self, text: &mut String) {
        text.push_str(String::from_utf8_lossy(&self.bytes).trim_end_matches('\r'));
        if std::mem::take(&mut self.is_cut) {
            text.push_str(CUT_MARK);
        }
        text.push('\n');
        self.bytes.clear();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn frame(stream: u8, bytes: &[u8]) -> Vec<u8> {
        [&[stream, 0, 0, 0][..], &(bytes.len() as u32).to_be_bytes(), bytes].concat()
    }

    #[test]
    fn lines_are_the_same_however_the_stream_is_split() {
        let long = [b'x'; MAX_LINE_BYTES + 1];
        let frames =
            [(1, &b"caf\xC3"[..]), (2, b"oops \xFF\r\n"), (1, b""), (1, b"\xA9\n"), (2, &long), (2, b"\nlast")];
        let stream: Vec<u8> = frames.into_iter().flat_map(|(stream, bytes)| frame(stream, bytes)).collect();
        for size in [1, 3, 8, 11, stream.len()] {
            let mut lines = Lines::new(false);
            let text: String = stream.chunks(size).map(|chunk| lines.feed(chunk).unwrap()).collect();
            let expected = format!("oops \u{FFFD}\ncafé\n{} [line cut]\nlast\n", "x".repeat(MAX_LINE_BYTES));
            assert_eq!(text + &lines.finish(), expected);
        }
    }

    proptest! {
        #[test]
        fn any_bytes_give_whole_lines_or_an_error(bytes in prop::collection::vec(0..12_u8, 0..60), has_terminal: bool) {
            let text = Lines::new(has_terminal).feed(&bytes).unwrap_or_default();
            prop_assert!(text.is_empty() || text.ends_with('\n'));
        }
    }
}
