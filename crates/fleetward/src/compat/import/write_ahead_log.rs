//! SQLite stops silently at the first corrupt frame of a write-ahead log. A revocation may follow that frame, so
//! we count what the log should hold. The format is at <https://sqlite.org/fileformat2.html#walformat>.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Result, ensure};

const HEADER_BYTES: u64 = 32;
const FRAME_HEADER_BYTES: u64 = 24;
const MAGIC: [u8; 3] = [0x37, 0x7f, 0x06];
const CUT_SHORT: &str = "its -wal file is truncated; stop the program that uses it, and copy both files again";

/// The number of frames up to the last commit.
pub fn committed_frames(path: &Path) -> Result<i64> {
    let mut file = File::open(path)?;
    let bytes = file.metadata()?.len();
    ensure!(bytes >= HEADER_BYTES, CUT_SHORT);
    let mut header = [0; HEADER_BYTES as usize];
    file.read_exact(&mut header)?;
    let page_bytes = u32::from_be_bytes([header[8], header[9], header[10], header[11]]);
    ensure!(header.starts_with(&MAGIC) && page_bytes.is_power_of_two(), "its -wal file is not a write-ahead log");

    let frame_bytes = FRAME_HEADER_BYTES + u64::from(page_bytes);
    let mut committed = 0;
    let mut ends_in_use = true;
    for index in 0..(bytes - HEADER_BYTES) / frame_bytes {
        let mut frame = [0; FRAME_HEADER_BYTES as usize];
        file.seek(SeekFrom::Start(HEADER_BYTES + index * frame_bytes))?;
        file.read_exact(&mut frame)?;
        // Some tools preallocate the whole file before they fill it.
        ensure!(frame[..4] != [0; 4], CUT_SHORT);
        // A log is reused from its start. Frames with another salt are left over from before.
        ends_in_use = frame[8..16] == header[16..24];
        if ends_in_use && frame[4..8] != [0; 4] {
            committed = index + 1;
        }
    }
    ensure!(!ends_in_use || (bytes - HEADER_BYTES).is_multiple_of(frame_bytes), CUT_SHORT);
    Ok(committed.try_into()?)
}
