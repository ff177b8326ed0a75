//! AMD GPUs, from the files of the `amdgpu` driver.

use std::time::Instant;

use anyhow::Result;
use fleetward_wire::report::Gpu;

use super::files::Root;
use crate::collectors::isolated::Probe;
use crate::collectors::numbers::MIB;

pub struct Amd {
    cards: Vec<(String, Root)>,
}

impl Amd {
    pub fn find(root: &Root) -> Self {
        // `card0-DP-1` is a connector.
        let names =
            root.list("sys/class/drm").into_iter().filter(|name| name.starts_with("card") && !name.contains('-'));
        let cards = names.map(|name| {
            let device = Root::new(&root.path().join(format!("sys/class/drm/{name}/device")));
            (name, device)
        });
        Self { cards: cards.filter(|(_, device)| device.has("gpu_busy_percent")).collect() }
    }
}

impl Probe for Amd {
    type Reading = Vec<Gpu>;

    fn is_present(&self) -> bool {
        !self.cards.is_empty()
    }

    fn read(&mut self, _: Instant) -> Result<Vec<Gpu>> {
        Ok((0..).zip(&self.cards).map(|(index, (name, device))| Gpu { index, ..read_card(name, device) }).collect())
    }
}

fn read_card(name: &str, device: &Root) -> Gpu {
    let name = device.value("product_name").unwrap_or_else(|| format!("AMD GPU ({name})"));
    // Asking would wake it, and it is suspended because it is idle.
    if device.value::<String>("power/runtime_status").is_some_and(|status| status == "suspended") {
        return Gpu { name, util_pct: Some(0.0), ..Gpu::default() };
    }
    let mib = |file| device.value::<u64>(file).map(|bytes| bytes / MIB);
    let millidegrees = |monitor: &String| device.value::<f64>(&format!("hwmon/{monitor}/temp1_input"));
    Gpu {
        name,
        util_pct: device.value("gpu_busy_percent"),
        temp_c: device.list("hwmon").iter().find_map(millidegrees).map(|value| value / 1000.0),
        mem_used_mb: mib("mem_info_vram_used"),
        mem_total_mb: mib("mem_info_vram_total"),
        ..Gpu::default()
    }
}
