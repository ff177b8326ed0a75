//! The series that a host has sent lately. Those keep their history when new ones are turned away.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use fleetward_wire::Timestamp;

use super::SERIES_ACTIVE_FOR;

/// Keyed, so that nobody can choose many names that count as one.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);

/// The hash of each name and the minute of its last value, by hash. Names would take ten times the memory.
#[derive(Default)]
pub(super) struct ActiveSeries(Vec<(u32, u32)>);

impl ActiveSeries {
    pub fn bytes(&self) -> usize {
        self.0.capacity() * size_of::<(u32, u32)>()
    }

    /// Removes the parts that would take the host past `limit`, and says whether there were any.
    pub fn admit(&mut self, parts: &mut Vec<(String, f64)>, limit: usize, now: Timestamp) -> bool {
        let minute = (now.seconds() / 60) as u32;
        let oldest = minute.saturating_sub(SERIES_ACTIVE_FOR.as_secs() as u32 / 60);
        self.0.retain(|(_, seen)| *seen > oldest);
        let known = self.0.len();
        let offered = parts.len();
        parts.retain(|(name, _)| {
            let hash = HASHER.hash_one(name) as u32;
            match self.0[..known].binary_search_by_key(&hash, |(hash, _)| *hash) {
                Ok(place) => self.0[place].1 = minute,
                Err(_) if self.0.len() < limit => self.0.push((hash, minute)),
                Err(_) => return false,
            }
            true
        });
        if self.0.len() > known {
            self.0.sort_unstable();
            self.0.dedup_by_key(|(hash, _)| *hash);
            self.0.shrink_to_fit();
        }
        // One name may be repeated without end.
        parts.truncate(limit.max(known));
        parts.len() < offered
    }
}
