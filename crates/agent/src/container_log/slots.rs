//! The limit on logs that are followed at once.

use std::time::Duration;

use anyhow::{Result, ensure};
use parking_lot::{Condvar, Mutex};

pub const MAX_FOLLOWED: usize = 4;

#[derive(Default)]
pub struct Slots {
    taken: Mutex<usize>,
    freed: Condvar,
}

pub struct Slot<'a>(&'a Slots);

impl Slots {
    pub fn take(&self, timeout: Duration) -> Result<Slot<'_>> {
        let mut taken = self.taken.lock();
        self.freed.wait_while_for(&mut taken, |taken| *taken >= MAX_FOLLOWED, timeout);
        ensure!(*taken < MAX_FOLLOWED, "this host already has {MAX_FOLLOWED} logs open; close one first");
        *taken += 1;
        Ok(Slot(self))
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        *self.0.taken.lock() -= 1;
        self.0.freed.notify_one();
    }
}
