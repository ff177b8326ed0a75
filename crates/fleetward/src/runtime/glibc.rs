//! Makes glibc's allocator give freed memory back to the system. By itself it stays near its peak.

use std::cell::Cell;
use std::hint::black_box;
use std::time::{Duration, Instant};
use std::{array, io, thread};

use tokio::runtime::Builder;

const ROUND: Duration = Duration::from_secs(5);
/// The default. Unless it is set, glibc raises it after each large block, and `malloc_trim` skips a thread's heap top.
const TRIM_THRESHOLD_BYTES: i32 = 128 << 10;
/// The shape of each thread's cache of freed blocks, which glibc calls tcache.
const CACHED_BLOCKS_A_SIZE: usize = 7;
const CACHED_SIZES: usize = 64;
const BYTES_BETWEEN_SIZES: usize = 16;
const SMALLEST_CACHED_BYTES: usize = 24;

/// Call it before any other thread starts.
#[allow(unsafe_code, reason = "no safe wrapper has these calls")]
pub(super) fn return_free_memory(runtime: &mut Builder) -> io::Result<()> {
    // SAFETY: it takes no pointer, and no other thread is allocating yet.
    unsafe { libc::mallopt(libc::M_TRIM_THRESHOLD, TRIM_THRESHOLD_BYTES) };
    runtime.on_thread_park(|| {
        thread_local!(static REFILLED_AT: Cell<Instant> = Cell::new(Instant::now()));
        if REFILLED_AT.get().elapsed() >= ROUND {
            refill_thread_cache();
            REFILLED_AT.set(Instant::now());
        }
    });
    let keep_trimming = || {
        loop {
            thread::sleep(ROUND);
            // SAFETY: it takes no pointer, and may be called from any thread at any time.
            unsafe { libc::malloc_trim(0) };
        }
    };
    thread::Builder::new().name("trim".to_owned()).spawn(keep_trimming).map(drop)
}

/// After a peak, the cached blocks are scattered, and each keeps a page. No call empties the cache, but new blocks
/// that are freed first take their places.
fn refill_thread_cache() {
    for bytes in (SMALLEST_CACHED_BYTES..).step_by(BYTES_BETWEEN_SIZES).take(CACHED_SIZES) {
        let allocate = || black_box(array::from_fn::<_, CACHED_BLOCKS_A_SIZE, _>(|_| Vec::<u8>::with_capacity(bytes)));
        let scattered = allocate();
        drop(allocate());
        drop(scattered);
    }
}
