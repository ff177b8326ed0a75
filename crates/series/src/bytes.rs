//! The envelope around every stored form, and the byte-sized pieces inside it.

const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the stored history is damaged")]
    Damaged,
    #[error("the stored history has format {0}, which only a newer Fleetward reads")]
    Newer(u8),
}

pub(crate) type Decoded<T> = Result<T, DecodeError>;

pub(crate) fn ensure(holds: bool) -> Decoded<()> {
    if holds { Ok(()) } else { Err(DecodeError::Damaged) }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Page = 1,
    Raw = 2,
    Rollup = 3,
    Identities = 4,
    TightPage = 5,
    LongRaw = 6,
    FleetRollup = 7,
}

impl Form {
    pub fn wrap(self, write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
        let mut out = vec![VERSION, self as u8];
        write(&mut out);
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out
    }

    /// A hint only: [`Self::open`] does the checking.
    pub fn marks(self, stored: &[u8]) -> bool {
        stored.get(1) == Some(&(self as u8))
    }

    pub fn open(self, stored: &[u8]) -> Decoded<Reader<'_>> {
        let (content, checksum) = stored.split_last_chunk().ok_or(DecodeError::Damaged)?;
        ensure(crc32fast::hash(content) == u32::from_le_bytes(*checksum))?;
        match *content {
            [version, ..] if version > VERSION => Err(DecodeError::Newer(version)),
            [VERSION, form, ..] if form == self as u8 => Ok(Reader(&content[2..])),
            _ => Err(DecodeError::Damaged),
        }
    }
}

pub(crate) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

pub(crate) trait Put {
    fn unsigned(&mut self, value: u64);
    fn section(&mut self, bytes: &[u8]);

    fn signed(&mut self, value: i64) {
        self.unsigned(zigzag(value));
    }

    fn count(&mut self, count: usize) {
        self.unsigned(count as u64);
    }
}

impl Put for Vec<u8> {
    fn unsigned(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn section(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.extend_from_slice(bytes);
    }
}

/// The bytes that are still to be read.
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn byte(&mut self) -> Decoded<u8> {
        self.0.split_off_first().copied().ok_or(DecodeError::Damaged)
    }

    pub fn unsigned(&mut self) -> Decoded<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(DecodeError::Damaged)
    }

    pub fn signed(&mut self) -> Decoded<i64> {
        self.unsigned().map(unzigzag)
    }

    /// The limit keeps damaged bytes from asking for unbounded memory.
    pub fn count(&mut self, limit: usize) -> Decoded<usize> {
        let count = self.unsigned()?;
        ensure(count <= limit as u64).map(|()| count as usize)
    }

    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        self.0.split_off(..length).ok_or(DecodeError::Damaged)
    }

    pub fn section(&mut self) -> Decoded<&'a [u8]> {
        let length = self.count(self.0.len())?;
        self.take(length)
    }

    pub fn text(&mut self) -> Decoded<&'a str> {
        str::from_utf8(self.section()?).map_err(|_| DecodeError::Damaged)
    }
}

/// No LZ4 block unpacks to more than this many times its size.
const LZ4_MAX_RATIO: usize = 255;

/// Writes `plain` as the rest of a stored form, through LZ4 if that saves a quarter.
pub(crate) fn put_squeezed(out: &mut Vec<u8>, plain: &[u8], worth_trying: bool) {
    let squeezed = worth_trying.then(|| lz4_flex::compress(plain)).filter(|bytes| bytes.len() < plain.len() * 3 / 4);
    out.count(if squeezed.is_some() { plain.len() } else { 0 });
    out.extend_from_slice(squeezed.as_deref().unwrap_or(plain));
}

pub(crate) fn read_squeezed(mut reader: Reader<'_>) -> Decoded<std::borrow::Cow<'_, [u8]>> {
    match reader.count(reader.0.len().saturating_mul(LZ4_MAX_RATIO))? {
        0 => Ok(reader.0.into()),
        length => lz4_flex::decompress(reader.0, length).map(Into::into).map_err(|_| DecodeError::Damaged),
    }
}
