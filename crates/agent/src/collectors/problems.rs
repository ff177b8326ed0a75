//! Turns a collector's errors into the problems that a report carries.

use std::path::Path;
use std::sync::LazyLock;

use fleetward_wire::Problem;
use fleetward_wire::problem::runs_as;

use crate::permission::Denied;

/// What a collector could read, beside what it could not.
#[derive(Clone, Default)]
pub struct Partial<T> {
    pub value: T,
    pub problems: Vec<Problem>,
}

/// The fix for a denial depends on it.
static RUNS_AS: LazyLock<&str> = LazyLock::new(|| {
    let cgroups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let is_service = |name: &&str| cgroups.lines().any(|line| line.ends_with(&format!("/{name}.service")));
    let is_container = ["/.dockerenv", "/run/.containerenv"].iter().any(|mark| Path::new(mark).exists());
    let service = [runs_as::AGENT_SERVICE, runs_as::HUB_SERVICE].into_iter().find(is_service);
    let is_under_openrc = std::env::var_os("RC_SVCNAME").is_some_and(|name| name == runs_as::AGENT_SERVICE);
    let service = service.or(is_under_openrc.then_some(runs_as::OPENRC_SERVICE));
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
