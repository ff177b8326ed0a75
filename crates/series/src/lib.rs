//! Samples, and the forms they take on disk and in charts. No I/O.
//!
//! Every stored form carries its version and a checksum, and no decoder panics. `docs/internals.md` has the formats.

mod bits;
mod block;
mod bytes;
mod chart;
mod fleet;
mod frame;
mod integers;
mod page;
mod raw;
mod remote_write;
mod rollup;
mod sample;
mod scale;
mod table;
#[cfg(test)]
mod tests;

pub use block::Known;
pub use bytes::DecodeError;
pub use chart::{Chart, Window};
pub use fleet::{DAY_MS, FleetQuery, FleetRollup, FleetRow, Steps, Total, band_of, metric_of_series, slot_of};
pub use frame::{Extent, Frame, Point, Span};
pub use page::Page;
pub use remote_write::{WriteRequest, remote_write_name};
pub use rollup::{FIVE_MINUTES_MS, HOUR_MS};
pub use sample::{Reading, Readings, Sample};
pub use table::{CombinedTable, Summary, Table};
