//! Dates a report by a clock that is never set. A board with no battery may learn the time hours after it starts.
//!
//! A waiting report begins with `"taken"`: the boot and the time since it. That never leaves the machine.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::time::Duration;

use fleetward_wire::Timestamp;
use serde_json::Value;

const MARK: &str = r#"{"taken":""#;
/// Smaller differences are left alone, so that a report which is sent twice has the same time and is stored once.
const MIN_STEP: Duration = Duration::from_secs(5);

/// Where the system has no boot id, each run of the agent makes one up.
static BOOT: LazyLock<String> = LazyLock::new(|| {
    let id = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let id: String = id.chars().filter(char::is_ascii_hexdigit).take(16).collect();
    if id.is_empty() { format!("{:x}", getrandom::u64().unwrap_or_default()) } else { id }
});

/// It keeps counting while the machine sleeps.
#[cfg(unix)]
fn since_boot() -> Duration {
    #[cfg(target_os = "linux")]
    let clock = rustix::time::ClockId::Boottime;
    #[cfg(not(target_os = "linux"))]
    let clock = rustix::time::ClockId::Monotonic;
    rustix::time::clock_gettime(clock).try_into().unwrap_or_default()
}

#[cfg(not(unix))]
fn since_boot() -> Duration {
    static START: LazyLock<std::time::Instant> = LazyLock::new(std::time::Instant::now);
    START.elapsed()
}

/// Call it just before the report is taken, and put it in place of the report's `{`.
pub fn mark() -> String {
    format!("{MARK}{}:{}\",", *BOOT, since_boot().as_millis())
}

/// The report without its mark, and dated by the clock as it is now.
pub fn redate(line: &str) -> Cow<'_, str> {
    let Some((mark, rest)) = line.strip_prefix(MARK).and_then(|line| line.split_once("\",")) else {
        return line.into();
    };
    let report = format!("{{{rest}");
    let taken_ms = mark.split_once(':').filter(|(boot, _)| *boot == *BOOT).and_then(|(_, ms)| ms.parse().ok());
    let age = taken_ms.and_then(|ms| since_boot().checked_sub(Duration::from_millis(ms)));
    age.and_then(|age| with_time(&report, Timestamp::now() - age)).unwrap_or(report).into()
}

/// `None` if the report's own time is near enough.
fn with_time(report: &str, right: Timestamp) -> Option<String> {
    let stated: Timestamp = report.strip_prefix(r#"{"ts":""#)?.split('"').next()?.parse().ok()?;
    if stated.since(right).max(right.since(stated)) < MIN_STEP {
        return None;
    }
    // Whole seconds, so that a repeat gets the same time.
    let step_ms = ((right.millis() - stated.millis()) as f64 / 1000.0).round() as i64 * 1000;
    let mut fields: Value = serde_json::from_str(report).ok()?;
    fields["ts"] = Timestamp::from_millis(stated.millis() + step_ms).to_string().into();
    Some(fields.to_string())
}
