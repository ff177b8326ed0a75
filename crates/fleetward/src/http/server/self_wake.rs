//! Polls a future again at once when it wakes itself, as a connection does each time that a handler reads its body.
//!
//! The runtime takes that for a yield, and wakes a second thread to help. At a steady pace that is a quarter of a
//! report's cost.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use futures_util::task::AtomicWaker;

/// After this many, other tasks get their turn.
const POLLS_IN_A_ROW: usize = 3;

const WAITING: u8 = 0;
const POLLING: u8 = 1;
const WOKEN: u8 = 2;

#[derive(Default)]
struct Shared {
    state: AtomicU8,
    task: AtomicWaker,
}

impl Wake for Shared {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.state.swap(WOKEN, Ordering::AcqRel) == WAITING {
            self.task.wake();
        }
    }
}

pub(super) struct SelfWake {
    shared: Arc<Shared>,
    waker: Waker,
}

impl SelfWake {
    pub fn new() -> Self {
        let shared = Arc::<Shared>::default();
        Self { waker: shared.clone().into(), shared }
    }

    pub fn poll<T>(&self, task: &mut Context<'_>, mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>) -> Poll<T> {
        self.shared.task.register(task.waker());
        let state = &self.shared.state;
        for _ in 0..POLLS_IN_A_ROW {
            state.swap(POLLING, Ordering::AcqRel);
            let polled = poll(&mut Context::from_waker(&self.waker));
            if polled.is_ready()
                || state.compare_exchange(POLLING, WAITING, Ordering::AcqRel, Ordering::Acquire).is_ok()
            {
                return polled;
            }
        }
        task.waker().wake_by_ref();
        Poll::Pending
    }
}
