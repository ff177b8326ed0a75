//! Pending package updates. Counting them takes a second or more, so it is done seldom, and no report waits for it.

mod manager;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::problem::collector;
use fleetward_wire::{Metric, Problem, Report, Timestamp};
use manager::{Counts, Manager};
use serde::{Deserialize, Serialize};

use super::files::Root;
use crate::collectors::Round;
use crate::collectors::background::Background;
use crate::collectors::usage::Usage;

const FILE: &str = "packages.json";
const FORMAT: u32 = 1;
/// The first look comes between one and two of these after the start, so that machines which boot together differ.
const FIRST_DELAY: Duration = Duration::from_mins(3);
const LOOK_EVERY: Duration = Duration::from_mins(5);
/// In case of a change to a file that is not watched.
const RECOUNT_AFTER: Duration = Duration::from_hours(24);
const RETRY_AFTER: Duration = Duration::from_hours(1);
/// At the lowest priority, a busy machine gives it little time.
const BACKGROUND_TIMEOUT: Duration = Duration::from_mins(30);
const FOREGROUND_TIMEOUT: Duration = Duration::from_secs(60);
const LOWEST_PRIORITY: i32 = 19;

/// The outcome of running the package manager.
#[derive(Clone, Serialize, Deserialize)]
struct Survey {
    /// Of the package manager's files, just before.
    fingerprint: u64,
    taken_at: Timestamp,
    counts: Result<Counts, String>,
}

impl Survey {
    fn holds(&self, fingerprint: u64, now: Timestamp) -> bool {
        let lifetime = if self.counts.is_ok() { RECOUNT_AFTER } else { RETRY_AFTER };
        self.fingerprint == fingerprint && (self.taken_at..self.taken_at + lifetime).contains(&now)
    }
}

pub struct Packages {
    root: Root,
    usage: Usage,
    look_at: Option<Instant>,
    job: Background<Option<Survey>>,
    survey: Option<Survey>,
}

impl Packages {
    pub fn new(root: &Root, usage: &Usage) -> Self {
        let survey = match usage {
            // Before the first sample, so that this work does not show as the machine's CPU use.
            Usage::Once(_) => look(root, None, FOREGROUND_TIMEOUT),
            // Otherwise each restart would leave a gap, which ends alerts. A damaged file costs no more than that.
            Usage::Continuous(state) => state.as_ref().and_then(|state| state.load(FILE, FORMAT).ok()?),
        };
        Self { root: root.clone(), usage: usage.clone(), look_at: None, job: Background::idle(), survey }
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        if matches!(self.usage, Usage::Continuous(_)) {
            self.follow(round);
        }
        match self.survey.as_ref().map(|survey| &survey.counts) {
            Some(Ok(counts)) => {
                report.extra_metrics.set(Metric::PendingUpdates, Some(counts.pending.into()));
                report.extra_metrics.set(Metric::SecurityUpdates, counts.security.map(f64::from));
            }
            Some(Err(reason)) => round.problems.push(Problem::new(collector::UPDATES, None, reason)),
            None => {}
        }
    }

    fn follow(&mut self, round: &mut Round) {
        if let Some(survey) = self.job.take_outcome().and_then(|outcome| round.keep(collector::UPDATES, outcome)) {
            self.survey = survey;
        }
        let now = round.now;
        let look_at = *self.look_at.get_or_insert_with(|| now + first_delay());
        if now < look_at || !self.job.is_idle() {
            return;
        }
        self.look_at = Some(now + LOOK_EVERY);
        let root = self.root.clone();
        let last = self.survey.clone();
        let state = self.usage.writable_state().cloned();
        self.job.start(move || {
            // On Linux this affects only the calling thread, and the programs that it starts.
            let _ = rustix::process::setpriority_process(None, LOWEST_PRIORITY);
            let last_taken_at = last.as_ref().map(|last| last.taken_at);
            let survey = look(&root, last, BACKGROUND_TIMEOUT);
            if let Some(state) = state.filter(|_| survey.as_ref().map(|survey| survey.taken_at) != last_taken_at) {
                match &survey {
                    Some(survey) => drop(state.save(FILE, FORMAT, survey)),
                    None => drop(std::fs::remove_file(state.path(FILE))),
                }
            }
            Ok(survey)
        });
    }
}

fn first_delay() -> Duration {
    FIRST_DELAY.mul_f64(1.0 + f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX))
}

/// Keeps the last survey if it still holds. `None` if the counts cannot be known on this machine.
fn look(root: &Root, last: Option<Survey>, timeout: Duration) -> Option<Survey> {
    let manager = Manager::find(root)?;
    let fingerprint = fingerprint(root, manager.inputs());
    let now = Timestamp::now();
    last.filter(|last| last.holds(fingerprint, now)).or_else(|| {
        let counts = manager.count(timeout).map_err(|error| format!("{error:#}"));
        Some(Survey { fingerprint, taken_at: now, counts })
    })
}

/// Covers the files in each folder, and not the folder itself, which a refresh touches even if it finds nothing new.
fn fingerprint(root: &Root, inputs: &[&str]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for input in inputs {
        let path = root.path().join(input);
        let inside = root.list(input).into_iter().map(|name| path.join(name));
        for file in inside.chain([path.clone()]).filter_map(|path| path.metadata().ok()).filter(|it| it.is_file()) {
            (file.mtime(), file.mtime_nsec(), file.size()).hash(&mut hasher);
        }
    }
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_look_comes_minutes_after_the_start_and_at_different_times() {
        let folder = tempfile::tempdir().unwrap();
        let started_at = Instant::now();
        let first_look = |_| {
            let mut packages = Packages::new(&Root::new(folder.path()), &Usage::Continuous(None));
            (0..=360).find(|&seconds| {
                packages.follow(&mut Round::new(started_at + Duration::from_secs(seconds), Duration::ZERO));
                !packages.job.is_idle()
            })
        };
        let seconds: Vec<u64> = (0..20).map(first_look).map(Option::unwrap).collect();
        assert!(seconds.iter().all(|&it| it >= 180) && seconds.iter().any(|&it| it != seconds[0]), "{seconds:?}");
    }

    #[test]
    fn a_survey_holds_until_a_list_changes_or_it_is_old() {
        let folder = tempfile::tempdir().unwrap();
        let root = Root::new(folder.path());
        std::fs::create_dir(folder.path().join("lists")).unwrap();
        let write = |name: &str, content| std::fs::write(folder.path().join(name), content).unwrap();
        write("lists/main", "1");
        let current = || fingerprint(&root, &["lists", "status"]);
        let taken_at = Timestamp::now();
        let survey = Survey { fingerprint: current(), taken_at, counts: Ok(Counts { pending: 1, security: None }) };
        let failed = Survey { counts: Err("it failed".to_owned()), ..survey.clone() };

        std::fs::create_dir(folder.path().join("lists/partial")).unwrap();
        assert!(survey.holds(current(), taken_at + RETRY_AFTER));
        assert!(!failed.holds(current(), taken_at + RETRY_AFTER));
        assert!(!survey.holds(current(), taken_at + RECOUNT_AFTER));
        write("lists/main", "12");
        assert!(!survey.holds(current(), taken_at));
    }
}
