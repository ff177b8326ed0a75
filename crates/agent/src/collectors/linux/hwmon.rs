//! Finds the kernel's hardware monitors, which hold temperatures and fan speeds.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};

use super::files::Root;

pub const MONITORS: &str = "sys/class/hwmon";
const GPU_CHIPS: [&str; 3] = ["amdgpu", "i915", "xe"];

/// One reading of a monitor, such as `temp2`.
pub struct Input {
    pub chip: String,
    /// The chip and the label.
    pub name: String,
    pub file: String,
    pub fault_file: Option<String>,
}

/// The inputs of one kind, such as `temp` or `fan`, that can be read without waking anything.
pub fn inputs(root: &Root, kind: &str) -> Vec<Input> {
    let mut inputs = Vec::new();
    for monitor in root.list(MONITORS) {
        let own = format!("{MONITORS}/{monitor}");
        // Older drivers keep their files with the device.
        let is_older = !root.has(&format!("{own}/name")) && root.has(&format!("{own}/device/name"));
        let folder = if is_older { format!("{own}/device") } else { own };
        let chip = root.value(&format!("{folder}/name")).unwrap_or(monitor);
        // Asking a hard drive for its temperature can keep it from ever spinning down, and wakes a GPU.
        if chip == "drivetemp"
            || (GPU_CHIPS.contains(&chip.as_str()) && is_suspended(root, &format!("{folder}/device")))
        {
            continue;
        }
        let files = root.list(&folder);
        for file in &files {
            let Some(input) = file.strip_suffix("_input").filter(|name| name.starts_with(kind)) else { continue };
            let label = root.value(&format!("{folder}/{input}_label")).unwrap_or_else(|| input.to_owned());
            let fault = format!("{input}_fault");
            inputs.push(Input {
                chip: chip.clone(),
                name: format!("{chip} {label}"),
                file: format!("{folder}/{file}"),
                fault_file: files.contains(&fault).then(|| format!("{folder}/{fault}")),
            });
        }
    }
    inputs
}

pub fn is_suspended(root: &Root, device: &str) -> bool {
    root.value::<String>(&format!("{device}/power/runtime_status")).is_some_and(|status| status == "suspended")
}

/// History is kept by name, and two devices of one kind would share theirs.
pub fn number_repeated_names(inputs: &mut [Input]) {
    let mut uses: HashMap<String, u32> = HashMap::new();
    for input in inputs {
        let count = *uses.entry(input.name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if count > 1 {
            input.name = format!("{} #{count}", input.name);
        }
    }
}

impl Input {
    pub fn read(&self, root: &Root) -> Result<f64> {
        let has_fault = self.fault_file.as_ref().is_some_and(|file| root.value(file) == Some(1));
        ensure!(!has_fault, "its driver reports a fault");
        let number = root.read(&self.file)?.trim().parse().ok().filter(|number: &f64| number.is_finite());
        number.context("it gives no number")
    }
}
