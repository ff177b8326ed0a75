//! Samples, and the forms they take on disk and in charts. No I/O.

mod sample;
mod table;

pub use sample::{Reading, Readings, Sample};
pub use table::{Summary, Table};
