//! A report's JSON in LZ4, with an earlier report as the dictionary. So only what has changed takes room.

use lz4_flex::block::{compress_with_dict, decompress_into_with_dict};

/// LZ4 looks back only 64 KiB. Beside a larger report, a signature costs little.
pub(super) const MAX_REPORT_BYTES: usize = 60 << 10;

#[derive(Clone, Debug, PartialEq)]
pub struct PackedReport {
    json_bytes: u16,
    block: Box<[u8]>,
}

impl PackedReport {
    /// `None` if the report is too large. A base is itself packed against an empty one.
    pub fn new(json: &[u8], base: &[u8]) -> Option<Self> {
        let pack = || Self { json_bytes: json.len() as u16, block: compress_with_dict(json, base).into() };
        (json.len() <= MAX_REPORT_BYTES).then(pack)
    }

    pub fn bytes(&self) -> usize {
        self.block.len()
    }

    pub fn unpack(&self, base: &[u8]) -> Option<Vec<u8>> {
        let mut json = vec![0; self.json_bytes.into()];
        let written = decompress_into_with_dict(&self.block, &mut json, base).ok()?;
        (written == json.len()).then_some(json)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.json_bytes, self.block.len() as u16].map(u16::to_be_bytes).concat());
        out.extend(&self.block);
    }

    pub(super) fn read(rest: &mut &[u8]) -> Option<Self> {
        let mut length = || Some(u16::from_be_bytes(rest.split_off(..2)?.try_into().ok()?));
        let json_bytes = length()?;
        let block_bytes = usize::from(length()?);
        Some(Self { json_bytes, block: rest.split_off(..block_bytes)?.into() })
    }
}
