//! Bounds the JSON from agents that the hub holds in memory. An object takes a hundred times its length there.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Error, Result};

/// Once parsed: a node of a map, and the `Value` of a digit and its comma.
const HELD_FOR_AN_OBJECT: usize = 700;
const HELD_FOR_A_BYTE: usize = 16;
const MAX_PENDING_BYTES: usize = 32 << 20;

/// The length of a value as JSON, which is never held.
pub(crate) fn json_bytes(value: &impl Serialize) -> usize {
    struct Counter(usize);

    impl std::io::Write for Counter {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0 += bytes.len();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    let mut counter = Counter(0);
    serde_json::to_writer(&mut counter, value).map_or(0, |()| counter.0)
}

pub(crate) struct JsonSize {
    pub bytes: usize,
    /// Lists count too.
    pub objects: usize,
}

impl JsonSize {
    fn of(value: &impl Serialize) -> Self {
        let json = serde_json::to_vec(value).unwrap_or_default();
        // Brackets in a string are text.
        let mut objects = 0;
        let mut in_string = false;
        let mut escaped = false;
        for byte in &json {
            objects += usize::from(!in_string && matches!(byte, b'{' | b'['));
            in_string ^= *byte == b'"' && !escaped;
            escaped = *byte == b'\\' && !escaped;
        }
        Self { bytes: json.len(), objects }
    }

    /// With this size as the limit.
    pub fn check(&self, what: &str, value: &impl Serialize) -> Result<()> {
        let (Self { bytes, objects }, found) = (self, Self::of(value));
        if found.bytes <= *bytes && found.objects <= *objects {
            return Ok(());
        }
        Err(Error::too_large(format!("{what} may take at most {bytes} bytes, and hold {objects} objects and lists")))
    }
}

/// Changes are made one at a time. This bounds what one host's requests hold while they wait for their turn.
#[derive(Clone)]
pub(crate) struct PendingLimit(Arc<Semaphore>);

impl Default for PendingLimit {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_PENDING_BYTES)))
    }
}

impl PendingLimit {
    /// The value counts until the permit is dropped. Any value is admitted while no other is pending.
    pub fn admit(self, value: &impl Serialize) -> Result<OwnedSemaphorePermit> {
        let size = JsonSize::of(value);
        let held = MAX_PENDING_BYTES.min(size.objects * HELD_FOR_AN_OBJECT + size.bytes * HELD_FOR_A_BYTE);
        let full = |_| Error::throttled(Duration::from_secs(1), "this host has too many large requests under way");
        self.0.try_acquire_many_owned(held as u32).map_err(full)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn bytes_and_objects_count_and_brackets_in_text_do_not() {
        let fits = |value| JsonSize { bytes: 20, objects: 2 }.check("it", &value).is_ok();
        assert!(fits(json!(["\"{[", "\\", {}])) && fits(json!("x".repeat(18))));
        assert!(!fits(json!(["\\", {}, []])) && !fits(json!("x".repeat(19))));
    }

    #[test]
    fn the_waiting_room_takes_one_huge_value_or_many_usual_ones() {
        let room = PendingLimit::default();
        let output = "x".repeat(128 << 10);
        let huge = room.clone().admit(&output.repeat(40)).unwrap();
        assert!(room.clone().admit(&output).is_err());
        drop(huge);
        let usual: Vec<_> = (0..10).map(|_| room.clone().admit(&output)).collect();
        assert!(usual.iter().all(Result::is_ok));
    }
}
