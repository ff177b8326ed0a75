//! Turns a collector's errors into the problems that a report carries.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use fleetward_wire::Problem;
use fleetward_wire::problem::runs_as;

/// What a collector could read, beside what it could not.
#[derive(Clone, Default)]
pub struct Partial<T> {
    pub value: T,
    pub problems: Vec<Problem>,
}

/// An error's context, when the agent lacks the right to open this path.
#[derive(Debug)]
pub struct Denied(PathBuf);

impl fmt::Display for Denied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no access to {}", self.0.display())
    }
}

impl Denied {
    pub fn path(path: &Path) -> Self {
        Self(path.to_owned())
    }

    /// The folder on the way to `path` that the agent may not enter.
    pub fn folder_above(path: &Path) -> Option<Self> {
        let is_closed = |folder: &&Path| folder.join(".").metadata().is_err_and(|error| is_denial(&error));
        path.ancestors().skip(1).filter(is_closed).last().map(Self::path)
    }
}

pub fn is_denial(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied
}

/// The fix for a denial depends on it.
static RUNS_AS: LazyLock<&str> = LazyLock::new(|| {
    let cgroups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let is_service = |name: &&str| cgroups.lines().any(|line| line.ends_with(&format!("/{name}.service")));
    let is_container = ["/.dockerenv", "/run/.containerenv"].iter().any(|mark| Path::new(mark).exists());
    let service = [runs_as::AGENT_SERVICE, runs_as::HUB_SERVICE].into_iter().find(is_service);
    service.unwrap_or(if is_container { runs_as::CONTAINER } else { "user" })
});

pub fn problem_of(collector: &str, item: Option<&str>, error: &anyhow::Error) -> Problem {
    let problem = Problem::new(collector, item, format!("{error:#}"));
    match error.downcast_ref::<Denied>() {
        Some(Denied(path)) => problem.denied(&path.to_string_lossy(), &RUNS_AS),
        None => problem,
    }
}

/// As the log and `doctor` show it.
pub fn describe(problem: &Problem) -> String {
    match problem.fix() {
        Some(fix) => format!("{problem}. To fix it: {fix}"),
        None => problem.to_string(),
    }
}
