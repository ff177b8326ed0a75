//! A report as its difference from an earlier one, the base. From one report to the next, little changes but numbers.

use lz4_flex::block::{compress_with_dict, decompress_into_with_dict};

/// LZ4 looks back only 64 KiB. Beside a larger report, a signature costs little.
pub(super) const MAX_REPORT_BYTES: usize = 60 << 10;

/// Stands in the outline for a number. JSON cannot hold it.
const GAP: u8 = 0;
/// A half-byte is an index into these, where the last ends a number.
const SYMBOLS: &[u8; 12] = b"0123456789.,";
const END: u8 = b',';
/// The half-byte for a number that is the same as the base's at that position.
const SAME: u8 = 12;
const PADDING: u8 = 15;

/// A report's JSON, taken apart. The default is the base of a report that has none.
#[derive(Debug, Default, PartialEq)]
pub struct SplitReport {
    outline: Vec<u8>,
    /// Each with an [`END`] after it.
    numbers: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PackedReport {
    outline_bytes: u16,
    /// In LZ4, with the base's outline as the dictionary.
    outline: Box<[u8]>,
    numbers: Box<[u8]>,
}

impl SplitReport {
    /// `None` if the report is too large. What is taken for a number need not be one: joining puts it back as it was.
    pub fn new(json: &[u8]) -> Option<Self> {
        if json.len() > MAX_REPORT_BYTES || json.contains(&GAP) {
            return None;
        }
        let mut split = Self::default();
        let mut rest = json;
        while let Some(&byte) = rest.split_off_first() {
            split.outline.push(byte);
            let digits = || rest.iter().take_while(|next| matches!(next, b'0'..=b'9' | b'.')).count();
            let length = if matches!(byte, b':' | b',' | b'[') { digits() } else { 0 };
            if length > 0 {
                split.outline.push(GAP);
                split.numbers.extend(rest.split_off(..length)?);
                split.numbers.push(END);
            }
        }
        Some(split)
    }

    fn numbers(&self) -> impl Iterator<Item = &[u8]> {
        self.numbers.split_inclusive(|byte| *byte == END)
    }

    /// `None` if numbers and gaps do not match up, or make a report that is too large.
    pub fn join(&self) -> Option<Vec<u8>> {
        let mut json = Vec::with_capacity(self.outline.len() + self.numbers.len());
        let mut numbers = self.numbers();
        for (index, text) in self.outline.split(|byte| *byte == GAP).enumerate() {
            if index > 0 {
                json.extend_from_slice(numbers.next()?.strip_suffix(&[END])?);
            }
            json.extend_from_slice(text);
        }
        (numbers.next().is_none() && json.len() <= MAX_REPORT_BYTES).then_some(json)
    }

    pub fn pack(&self, base: &Self) -> PackedReport {
        let mut halves = Vec::with_capacity(self.numbers.len());
        let mut earlier = base.numbers();
        for number in self.numbers() {
            if earlier.next() == Some(number) {
                halves.push(SAME);
            } else {
                let half = |symbol| SYMBOLS.iter().position(|known| known == symbol).map(|index| index as u8);
                halves.extend(number.iter().filter_map(half));
            }
        }
        PackedReport {
            outline_bytes: self.outline.len() as u16,
            outline: compress_with_dict(&self.outline, &base.outline).into(),
            numbers: halves.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&PADDING)).collect(),
        }
    }
}

impl PackedReport {
    pub fn bytes(&self) -> usize {
        self.outline.len() + self.numbers.len()
    }

    pub fn unpack(&self, base: &SplitReport) -> Option<SplitReport> {
        let mut outline = vec![0; self.outline_bytes.into()];
        let written = decompress_into_with_dict(&self.outline, &mut outline, &base.outline).ok()?;
        let mut numbers = Vec::with_capacity(base.numbers.len() + 2 * self.numbers.len());
        let mut earlier = base.numbers();
        for half in self.numbers.iter().flat_map(|byte| [byte >> 4, byte & 15]) {
            match half {
                SAME => numbers.extend_from_slice(earlier.next()?),
                PADDING => {}
                _ => {
                    let symbol = *SYMBOLS.get(usize::from(half))?;
                    numbers.push(symbol);
                    if symbol == END {
                        earlier.next();
                    }
                }
            }
        }
        (written == outline.len()).then_some(SplitReport { outline, numbers })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let lengths = [self.outline_bytes, self.outline.len() as u16, self.numbers.len() as u16];
        out.extend(lengths.map(u16::to_be_bytes).concat());
        out.extend(&self.outline);
        out.extend(&self.numbers);
    }

    pub(super) fn read(rest: &mut &[u8]) -> Option<Self> {
        let mut length = || Some(u16::from_be_bytes(rest.split_off(..2)?.try_into().ok()?));
        let [outline_bytes, packed_bytes, number_bytes] = [length()?, length()?, length()?];
        let outline = rest.split_off(..usize::from(packed_bytes))?.into();
        let numbers = rest.split_off(..usize::from(number_bytes))?.into();
        Some(Self { outline_bytes, outline, numbers })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const TEXT: &str = r#"[0-9.:,\[\]"a{}e-]{0,200}"#;

    fn split(text: &str) -> SplitReport {
        SplitReport::new(text.as_bytes()).unwrap()
    }

    proptest! {
        #[test]
        fn any_text_comes_back_against_any_base(text in TEXT, base in TEXT) {
            let mut bytes = Vec::new();
            split(&text).pack(&split(&base)).write(&mut bytes);
            let unpacked = PackedReport::read(&mut &bytes[..]).unwrap().unpack(&split(&base)).unwrap();
            prop_assert_eq!(unpacked.join().unwrap(), text.as_bytes());
        }

        #[test]
        fn damaged_bytes_give_nothing_or_a_bounded_report(text in TEXT, base in TEXT, place: usize, flip: u8) {
            let mut bytes = Vec::new();
            split(&text).pack(&split(&base)).write(&mut bytes);
            let place = place % bytes.len();
            bytes[place] ^= flip;
            let json = PackedReport::read(&mut &bytes[..]).and_then(|packed| packed.unpack(&split(&base))?.join());
            prop_assert!(json.is_none_or(|json| json.len() <= MAX_REPORT_BYTES && !json.contains(&GAP)));
        }
    }

    #[test]
    fn an_unchanged_number_takes_half_a_byte_and_a_changed_digit_too() {
        let base = split(r#"{"total_bytes":25273532416,"cores":[1,2],"cpu_pct":1.5}"#);
        let packed = split(r#"{"total_bytes":25273532416,"cores":[1,2],"cpu_pct":22.5}"#).pack(&base);
        assert_eq!(*packed.numbers, [0xcc, 0xc2, 0x2a, 0x5b]);
        assert_eq!(packed.unpack(&SplitReport::default()), None);
    }

    #[test]
    fn a_report_that_is_too_large_is_not_split() {
        assert!(SplitReport::new(&vec![b' '; MAX_REPORT_BYTES]).is_some());
        assert_eq!(SplitReport::new(&vec![b' '; MAX_REPORT_BYTES + 1]), None);
    }
}
