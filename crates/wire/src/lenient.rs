//! Reads whole numbers as agents really send them. An odd value costs that reading, never the report.

use serde::{Deserialize, Deserializer};

/// Takes any JSON number. A fraction is cut off, and a value that does not fit, such as -1, is a gap.
pub(crate) fn whole<'de, T: TryFrom<i128>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    Ok(Option::<f64>::deserialize(deserializer)?.and_then(|number| T::try_from(number as i128).ok()))
}
