//! The async runtime, whose threads give freed memory back to the system.

use std::cell::Cell;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};

const BETWEEN_COLLECTIONS: Duration = Duration::from_secs(5);

/// mimalloc returns pages only while their thread allocates, so a hub that goes quiet would stay at its peak.
#[allow(unsafe_code, reason = "no safe wrapper has this call")]
fn return_free_memory() {
    thread_local!(static COLLECTED_AT: Cell<Instant> = Cell::new(Instant::now()));
    if COLLECTED_AT.get().elapsed() >= BETWEEN_COLLECTIONS {
        // SAFETY: it takes no pointer, and may be called from any thread at any time.
        unsafe { libmimalloc_sys::mi_collect(true) };
        COLLECTED_AT.set(Instant::now());
    }
}

pub fn start() -> std::io::Result<Runtime> {
    Builder::new_multi_thread().enable_all().on_thread_park(return_free_memory).build()
}
