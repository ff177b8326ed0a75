//! Threads for collectors that may hang. A few are kept, because starting one costs more than most readings.

use std::thread;

use parking_lot::{Condvar, Mutex, MutexGuard};

const MAX_IDLE: usize = 4;

type Job = Box<dyn FnOnce() + Send>;

struct Queue {
    /// Never more than `idle`, so no job waits behind one that hangs.
    jobs: Vec<Job>,
    idle: usize,
}

static QUEUE: Mutex<Queue> = Mutex::new(Queue { jobs: Vec::new(), idle: 0 });
static HAS_JOBS: Condvar = Condvar::new();

/// Starts the job at once. It is dropped if no thread can be started.
pub(super) fn start(job: Job) {
    let mut queue = QUEUE.lock();
    if queue.jobs.len() < queue.idle {
        queue.jobs.push(job);
        drop(queue);
        HAS_JOBS.notify_one();
        return;
    }
    drop(queue);
    let _ = thread::Builder::new().spawn(move || {
        job();
        take_jobs();
    });
}

fn take_jobs() {
    let mut queue = QUEUE.lock();
    while queue.idle < MAX_IDLE {
        queue.idle += 1;
        HAS_JOBS.wait_while(&mut queue, |queue| queue.jobs.is_empty());
        queue.idle -= 1;
        if let Some(job) = queue.jobs.pop() {
            MutexGuard::unlocked(&mut queue, job);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier};

    use super::*;

    #[test]
    fn no_job_waits_for_another_whether_threads_are_idle_or_not() {
        const JOBS: usize = 3 * MAX_IDLE;
        for _ in 0..50 {
            let all_running = Arc::new(Barrier::new(JOBS));
            let (sender, receiver) = std::sync::mpsc::channel();
            for (all_running, sender) in std::iter::repeat_n((all_running, sender), JOBS) {
                start(Box::new(move || {
                    all_running.wait();
                    sender.send(()).unwrap();
                }));
            }
            let ended = std::iter::from_fn(|| receiver.recv_timeout(std::time::Duration::from_secs(30)).ok());
            assert_eq!(ended.count(), JOBS);
        }
    }
}
