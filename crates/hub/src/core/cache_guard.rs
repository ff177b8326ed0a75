//! Read access to the state cache.
//!
//! Taking it twice at once deadlocks, but only if a writer comes in between. So a debug build panics every time.

use std::cell::Cell;
use std::ops::Deref;

use parking_lot::{RwLock, RwLockReadGuard};

use crate::cache::StateCache;

thread_local! {
    // A guard cannot be held across an await, so it stays on its thread.
    static IS_HELD: Cell<bool> = const { Cell::new(false) };
}

pub(crate) struct CacheGuard<'a>(RwLockReadGuard<'a, StateCache>);

impl<'a> CacheGuard<'a> {
    pub(super) fn new(cache: &'a RwLock<StateCache>) -> Self {
        debug_assert!(!IS_HELD.replace(true), "this thread holds the state cache already");
        Self(cache.read())
    }
}

impl Deref for CacheGuard<'_> {
    type Target = StateCache;

    fn deref(&self) -> &StateCache {
        &self.0
    }
}

impl Drop for CacheGuard<'_> {
    fn drop(&mut self) {
        if cfg!(debug_assertions) {
            IS_HELD.set(false);
        }
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "holds the state cache already")]
    fn taking_the_cache_twice_at_once_panics() {
        let cache = RwLock::default();
        let _first = CacheGuard::new(&cache);
        CacheGuard::new(&cache);
    }
}
