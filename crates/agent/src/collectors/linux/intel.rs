//! Intel GPUs, from the files of the `i915` and `xe` drivers.
//!
//! Their engines' busy times need privileges. The load here is the time that the GPU spends out of its idle state, RC6.

use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::report::Gpu;

use super::files::Root;
use super::hwmon::is_suspended;
use crate::collectors::isolated::Probe;
use crate::collectors::numbers::{Rates, percent};

/// Each reading puts off the GPU's suspension, by up to ten seconds. So an idle one is left alone for longer.
const LEAVE_IDLE_FOR: Duration = Duration::from_secs(15);
const IDLE_BELOW_PCT: f64 = 1.0;
/// Older GPUs count their deeper idle states apart.
const I915_COUNTERS: [&str; 3] = ["rc6_residency_ms", "rc6p_residency_ms", "rc6pp_residency_ms"];

pub struct Intel(Vec<Card>);

struct Card {
    name: String,
    folder: Root,
    /// For each unit, such as the one for graphics and the one for video, the files that count its idle time.
    units: Vec<Vec<String>>,
    /// Milliseconds spent idle, and suspended.
    counters: Rates<2>,
    last: Option<(Instant, Gpu)>,
}

impl Intel {
    pub fn find(root: &Root) -> Self {
        // `card0-DP-1` is a connector.
        let is_card = |name: &String| name.starts_with("card") && !name.contains('-');
        Self(
            root.list("sys/class/drm")
                .iter()
                .filter(|name| is_card(name))
                .filter_map(|it| Card::find(root, it))
                .collect(),
        )
    }
}

fn i915_units(card: &Root) -> Vec<Vec<String>> {
    let mut folders: Vec<String> = card.list("gt").iter().map(|unit| format!("gt/{unit}")).collect();
    // Kernels before 5.19 know only one unit.
    if folders.is_empty() {
        folders.push("power".to_owned());
    }
    // With the idle state turned off, the GPU would always look busy.
    folders.retain(|folder| card.value(&format!("{folder}/rc6_enable")) != Some(0));
    folders.iter().map(|folder| I915_COUNTERS.map(|file| format!("{folder}/{file}")).into()).collect()
}

fn xe_units(card: &Root) -> Vec<Vec<String>> {
    let mut units = Vec::new();
    for tile in card.list("device").iter().filter(|name| name.starts_with("tile")) {
        for unit in card.list(&format!("device/{tile}")) {
            units.push(vec![format!("device/{tile}/{unit}/gtidle/idle_residency_ms")]);
        }
    }
    units
}

impl Card {
    fn find(root: &Root, name: &str) -> Option<Self> {
        let folder = Root::new(&root.path().join("sys/class/drm").join(name));
        let uevent = folder.read("device/uevent").ok()?;
        let mut units = match uevent.lines().find_map(|line| line.strip_prefix("DRIVER="))? {
            "i915" => i915_units(&folder),
            "xe" => xe_units(&folder),
            _ => return None,
        };
        units.iter_mut().for_each(|files| files.retain(|file| folder.has(file)));
        units.retain(|files| !files.is_empty());
        Some(Self { name: format!("Intel GPU ({name})"), folder, units, counters: Rates::default(), last: None })
    }

    fn read(&mut self, now: Instant) -> Gpu {
        let name = self.name.clone();
        // Asking would wake it, and it is suspended because it is idle.
        if is_suspended(&self.folder, "device") {
            self.counters = Rates::default();
            self.last = None;
            return Gpu { name, util_pct: Some(0.0), ..Gpu::default() };
        }
        if let Some((read_at, last)) = &self.last
            && last.util_pct.is_some_and(|load| load < IDLE_BELOW_PCT)
            && now < *read_at + LEAVE_IDLE_FOR
        {
            return last.clone();
        }
        let gpu = Gpu { name, util_pct: self.load_pct(now), temp_c: self.temperature(), ..Gpu::default() };
        self.last = Some((now, gpu.clone()));
        gpu
    }

    /// That of the busiest unit.
    fn load_pct(&mut self, now: Instant) -> Option<f64> {
        self.counters.next_round();
        let suspended = self.folder.value("device/power/runtime_suspended_time").unwrap_or(0);
        let loads = self.units.iter().filter_map(|files| {
            let idle = files.iter().try_fold(0, |sum, file| self.folder.value::<u64>(file)?.checked_add(sum))?;
            let (seconds, [idle_ms, suspended_ms]) = self.counters.growth(&files[0], now, [idle, suspended])?;
            // The idle counter may stand still while the GPU is suspended.
            percent(seconds * 1000.0 - idle_ms.max(suspended_ms), seconds * 1000.0)
        });
        loads.reduce(f64::max)
    }

    /// Only discrete cards have one: `temp1` with i915, and `temp2` with xe.
    fn temperature(&self) -> Option<f64> {
        let monitor = self.folder.list("device/hwmon").into_iter().next()?;
        let millidegrees = |input| self.folder.value::<i32>(&format!("device/hwmon/{monitor}/{input}_input"));
        ["temp1", "temp2"].into_iter().find_map(millidegrees).map(|value| f64::from(value) / 1000.0)
    }
}

impl Probe for Intel {
    type Reading = Vec<Gpu>;

    fn is_present(&self) -> bool {
        !self.0.is_empty()
    }

    fn read(&mut self, now: Instant) -> Result<Vec<Gpu>> {
        Ok((0..).zip(&mut self.0).map(|(index, card)| Gpu { index, ..card.read(now) }).collect())
    }
}
