//! A backup file: JSON lines in gzip, whose checksum and length reveal corruption or truncation.
//!
//! First comes the header, and then each table's head followed by its rows. A row is an array.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use fleetward_store::{TableHead, Value};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;
const OPENING: &[u8] = br#"{"fleetward_backup":"#;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// Above the largest row, an uploaded agent build.
const MAX_LINE_BYTES: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
pub struct Header {
    fleetward_backup: u32,
    pub version: String,
    pub taken_at: Timestamp,
    pub migrations: Vec<String>,
}

impl Header {
    pub fn new(migrations: Vec<String>) -> Self {
        Self { fleetward_backup: FORMAT, version: crate::VERSION.to_owned(), taken_at: Timestamp::now(), migrations }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Cell {
    Int(i64),
    Text(String),
    /// As text, because JSON has no infinity and its readers may round.
    Real {
        real: String,
    },
    Bytes {
        base64: String,
    },
}

impl Cell {
    fn of(value: Value) -> Option<Self> {
        Some(match value {
            Value::Int(number) => Self::Int(number?),
            Value::Text(text) => Self::Text(text?),
            Value::Real(number) => Self::Real { real: format!("{:?}", number?) },
            Value::Bytes(bytes) => Self::Bytes { base64: BASE64_STANDARD.encode(bytes?) },
        })
    }

    fn into_value(self) -> Option<Value> {
        Some(match self {
            Self::Int(number) => Value::Int(Some(number)),
            Self::Text(text) => Value::Text(Some(text)),
            Self::Real { real } => Value::Real(Some(real.parse().ok()?)),
            Self::Bytes { base64 } => Value::Bytes(Some(BASE64_STANDARD.decode(base64).ok()?)),
        })
    }
}

pub struct Writer<W: Write>(BufWriter<GzEncoder<W>>);

impl<W: Write> Writer<W> {
    pub fn new(file: W) -> Self {
        // Most of a backup is history, which is already compressed.
        Self(BufWriter::new(GzEncoder::new(file, Compression::fast())))
    }

    pub fn line(&mut self, content: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer(&mut self.0, content)?;
        self.0.write_all(b"\n")
    }

    pub fn row(&mut self, row: Vec<Value>) -> io::Result<()> {
        self.line(&row.into_iter().map(Cell::of).collect::<Vec<_>>())
    }

    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner()?.finish()
    }
}

pub enum Line {
    Table(TableHead),
    Row(Vec<Option<Value>>),
}

pub struct Reader(BufReader<MultiGzDecoder<Box<dyn Read>>>);

fn explain(error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => anyhow!("it is truncated or damaged"),
        ErrorKind::InvalidInput | ErrorKind::InvalidData => anyhow!("it is damaged: {error}"),
        _ => error.into(),
    }
}

impl Reader {
    /// Checks the whole file first, so that damage is named as such and not by what it does to a row.
    pub fn open(path: &Path, identities: &[Box<dyn age::Identity>]) -> Result<(Self, Header)> {
        let open = || super::encryption::open(path, identities);
        let mut start = Vec::new();
        open()?.take(OPENING.len() as u64).read_to_end(&mut start).map_err(explain)?;
        ensure!(!start.is_empty(), "it is empty");
        ensure!(start != OPENING, "it has been decompressed; compress it again with gzip");
        ensure!(start.starts_with(&GZIP_MAGIC), "it is not a Fleetward backup");
        io::copy(&mut MultiGzDecoder::new(open()?), &mut io::sink()).map_err(explain)?;

        let mut reader = Self(BufReader::new(MultiGzDecoder::new(open()?)));
        let first = reader.next_bytes()?;
        ensure!(first.starts_with(OPENING), "it is not a Fleetward backup");
        let header: serde_json::Value = serde_json::from_slice(&first).context("its header is damaged")?;
        if header["fleetward_backup"] != FORMAT {
            bail!("it was written by a newer Fleetward ({}); upgrade this one", header["version"]);
        }
        Ok((reader, serde_json::from_value(header).context("its header is damaged")?))
    }

    fn next_bytes(&mut self) -> Result<Vec<u8>> {
        let mut line = Vec::new();
        self.0.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).map_err(explain)?;
        Ok(line)
    }

    pub fn next_line(&mut self) -> Result<Option<Line>> {
        let bytes = self.next_bytes()?;
        let line = match bytes.first() {
            None => return Ok(None),
            Some(b'{') => serde_json::from_slice(&bytes).ok().map(Line::Table),
            Some(_) => serde_json::from_slice(&bytes).ok().and_then(to_row),
        };
        line.map(Some).context("it is damaged: a line is neither a table nor a row")
    }
}

fn to_row(cells: Vec<Option<Cell>>) -> Option<Line> {
    let value = |cell: Option<Cell>| cell.map_or(Some(None), |cell| cell.into_value().map(Some));
    cells.into_iter().map(value).collect::<Option<_>>().map(Line::Row)
}

/// By its first bytes alone. An empty file counts, because replacing it loses nothing.
pub fn may_be_backup(path: &Path) -> Result<bool> {
    let file = File::open(path)?;
    let mut start = [0; OPENING.len()];
    Ok(file.metadata()?.len() == 0 || (MultiGzDecoder::new(file).read_exact(&mut start).is_ok() && start == OPENING))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn value() -> impl Strategy<Value = Value> {
        prop_oneof![
            any::<i64>().prop_map(|number| Value::Int(Some(number))),
            (prop::num::f64::ANY | prop::num::f64::INFINITE).prop_map(|number| Value::Real(Some(number))),
            "(?s).{0,20}".prop_map(|text| Value::Text(Some(text))),
            any::<Vec<u8>>().prop_map(|bytes| Value::Bytes(Some(bytes))),
        ]
    }

    /// As text, in which a NaN equals itself.
    fn first_row(path: &Path) -> Result<String> {
        let Some(Line::Row(row)) = Reader::open(path, &[])?.0.next_line()? else { panic!("the row is gone") };
        Ok(format!("{:?}", row.into_iter().flatten().collect::<Vec<_>>()))
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 40, ..Config::default() })]

        #[test]
        fn a_row_comes_back_exactly_or_the_file_is_rejected(
            row in prop::collection::vec(value(), 0..8), place: prop::sample::Index, flip in 1..=255u8,
        ) {
            let file = tempfile::NamedTempFile::new()?;
            let written = format!("{row:?}");
            let mut writer = Writer::new(file.as_file());
            writer.line(&Header::new(Vec::new()))?;
            writer.row(row)?;
            writer.finish()?;
            prop_assert_eq!(&first_row(file.path()).unwrap(), &written);

            let mut bytes = std::fs::read(&file)?;
            let place = place.index(bytes.len());
            std::fs::write(&file, &bytes[..place])?;
            prop_assert!(first_row(file.path()).is_err());
            // The checksum leaves out gzip's own header, where a change costs nothing.
            bytes[place] ^= flip;
            std::fs::write(&file, bytes)?;
            prop_assert!(first_row(file.path()).ok().is_none_or(|read| read == written));
        }
    }
}
