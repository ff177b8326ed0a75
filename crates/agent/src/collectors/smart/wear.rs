//! Wear and reallocated sectors, wherever `smartctl` puts them for each kind of drive.

use fleetward_wire::report::DriveWear;
use serde_json::Value;

/// NVMe, SAS, and since smartctl 7.5 any drive that states it.
const USED_PCT: [&str; 3] = [
    "/nvme_smart_health_information_log/percentage_used",
    "/scsi_percentage_used_endurance_indicator",
    "/endurance_used/current_percent",
];
/// ATA attributes whose normalized value falls from 100 to 0, the most exact first. Makers reuse the numbers, so these
/// are the names from smartctl's database of drives.
const LIFE_LEFT: [&str; 7] = [
    "Percent_Lifetime_Remain",
    "Percent_Life_Remaining",
    "SSD_Life_Left",
    "SSD_Life_Left_Perc",
    "Remaining_Lifetime_Perc",
    "Media_Wearout_Indicator",
    "Wear_Leveling_Count",
];
const REALLOCATED_ID: u64 = 5;

/// `None` if the drive gives neither.
pub fn read(device: String, json: &Value) -> Option<DriveWear> {
    let stated = USED_PCT.iter().find_map(|place| json.pointer(place)?.as_u64());
    let mut wear = DriveWear::default();
    wear.device = device;
    // A drive can outlive its rating, and then counts on to 255.
    wear.wear_pct = stated.or_else(|| ata_used_pct(json)).map(|used| used.min(100) as f64);
    wear.reallocated_sectors =
        json["scsi_grown_defect_list"].as_u64().or_else(|| ata_reallocated(json)).map(|it| it as f64);
    (wear.wear_pct.is_some() || wear.reallocated_sectors.is_some()).then_some(wear)
}

fn attributes(json: &Value) -> impl Iterator<Item = &Value> {
    json["ata_smart_attributes"]["table"].as_array().into_iter().flatten()
}

fn ata_used_pct(json: &Value) -> Option<u64> {
    // A hard drive that smartctl does not know can get a solid-state drive's names.
    if json["rotation_rate"].as_u64().is_some_and(|rpm| rpm > 0) {
        return None;
    }
    let used = |name: &&str| 100_u64.checked_sub(attributes(json).find(|it| it["name"] == *name)?["value"].as_u64()?);
    LIFE_LEFT.iter().find_map(used)
}

/// The raw number can have other counts packed into it. Its text begins with the one that is meant.
fn ata_reallocated(json: &Value) -> Option<u64> {
    let raw = &attributes(json).find(|attribute| attribute["id"] == REALLOCATED_ID)?["raw"];
    raw["string"].as_str()?.split([' ', '/']).next()?.parse().ok()
}
