use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

/// A `smartctl` that prints a file for each drive, and notes how it was called.
struct Bay {
    folder: TempDir,
    smart: Smart,
    now: Instant,
    timeout: Duration,
}

fn healthy(serial: &str) -> Value {
    json!({ "model_name": "ACME 4TB", "serial_number": serial, "smart_status": { "passed": true }, "temperature": { "current": 35 } })
}

fn complaint(text: &str) -> Value {
    json!({ "smartctl": { "exit_status": 2, "messages": [{ "string": text, "severity": "error" }] } })
}

impl Bay {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let body = r#"cd "$(dirname "$0")"; echo "$*" >>calls; for last; do :; done; cat "./${last##*/}""#;
        let scan = Scan { tool: Some(program::script(folder.path(), body)), host_root: folder.path().to_owned() };
        let smart = Smart { scan: Isolated::new(SMART, scan), drives: BTreeMap::new() };
        Self { folder, smart, now: Instant::now(), timeout: Duration::from_secs(30) }
    }

    fn write(&self, file: &str, content: &str) {
        let path = self.folder.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    /// Each drive is its name, its type in the scan, and its JSON. Null leaves its file as it is.
    fn read(&mut self, drives: &[(&str, &str, Value)]) -> (Value, Vec<Problem>) {
        let found: Vec<_> =
            drives.iter().map(|(name, kind, _)| json!({ "name": format!("/dev/{name}"), "type": kind })).collect();
        self.write("--scan", &json!({ "devices": found }).to_string());
        drives.iter().filter(|it| !it.2.is_null()).for_each(|(name, _, json)| self.write(name, &json.to_string()));
        self.now += Duration::from_secs(601);
        let mut round = Round { now: self.now, deadline: Instant::now() + self.timeout, problems: Vec::new() };
        self.smart.start(self.now);
        (json!(self.smart.finish(&mut round)), round.problems)
    }
}

#[test]
fn each_field_is_read_wherever_its_kind_of_drive_puts_it() {
    let passed = json!({ "passed": true });
    let (drives, problems) = Bay::new().read(&[
        ("nvme0", "nvme", json!({ "model_name": "Fast", "smart_status": passed, "nvme_smart_health_information_log": { "temperature": 44 } })),
        ("sda", "scsi", json!({ "scsi_vendor": "ACME", "scsi_model_name": "ACME SAS600X", "smart_status": passed })),
        ("sdb", "scsi", json!({ "vendor": "OLD ", "product": "U320", "smart_status": passed, "temperature": { "current": 0 } })),
    ]);
    let expected = json!([
        { "device": "/dev/nvme0", "model": "Fast", "passed": true, "temp_c": 44.0 },
        { "device": "/dev/sda", "model": "ACME SAS600X", "passed": true },
        { "device": "/dev/sdb", "model": "OLD U320", "passed": true },
    ]);
    assert_eq!((drives, problems), (expected, vec![]));
}

#[test]
fn the_type_is_never_left_to_detection_which_may_wake_a_drive() {
    let mut bay = Bay::new();
    bay.write("sys/block/sdb/device/vendor", "ATA     \n");
    bay.read(&[("sda", "sat", healthy("1")), ("sdb", "scsi", healthy("2")), ("sdc", "scsi", healthy("3"))]);
    let calls = std::fs::read_to_string(bay.folder.path().join("calls")).unwrap();
    let mut asked: Vec<_> =
        calls.lines().filter_map(|call| call.split_once("--nocheck=standby")?.1.split_once("-d ")).collect();
    asked.sort_unstable();
    assert_eq!(
        asked.iter().map(|(_, rest)| *rest).collect::<Vec<_>>(),
        ["sat /dev/sda", "sat /dev/sdb", "scsi /dev/sdc"]
    );
}

#[test]
fn a_drive_that_sleeps_keeps_its_status_and_one_that_cannot_be_opened_has_failed() {
    let mut bay = Bay::new();
    bay.read(&[("sda", "sat", healthy("1")), ("sdb", "sat", healthy("2"))]);
    let asleep = complaint("Device is in STANDBY mode, exit(2)");
    let dead = complaint("Smartctl open device: /dev/sdb failed: No such device or address");
    let (drives, problems) = bay.read(&[("sda", "sat", asleep), ("sdb", "sat", dead)]);
    let expected = json!([{ "device": "/dev/sda", "model": "ACME 4TB", "passed": true }, { "device": "/dev/sdb", "model": "ACME 4TB" }]);
    assert_eq!(drives, expected);
    let [Problem { item, is_failure: true, reason, .. }] = &problems[..] else { panic!("{problems:?}") };
    assert_eq!((item.as_deref(), reason.ends_with("No such device or address")), (Some("/dev/sdb"), true));
}

#[test]
fn a_drive_that_was_never_read_has_failed_only_if_the_error_is_the_hardwares() {
    let (drives, problems) = Bay::new().read(&[
        ("sda", "sat", healthy("1")),
        ("sdb", "sat", complaint("Smartctl open device: /dev/sdb failed: Permission denied")),
        ("sdc", "scsi", json!({ "scsi_vendor": "QEMU" })),
        ("sdd", "sat", complaint("Device is in SLEEP mode, exit(2)")),
        ("sde", "sat", complaint("Smartctl open device: /dev/sde failed: INQUIRY failed")),
    ]);
    assert_eq!(drives.as_array().unwrap().len(), 1);
    let told: Vec<_> = problems.iter().map(|problem| (problem.is_failure, problem.fix().is_some())).collect();
    assert_eq!(told, [(false, true), (false, false), (false, false), (true, false)]);
}

#[test]
fn a_drive_that_leaves_the_scan_is_missed_unless_it_has_a_new_name() {
    let mut bay = Bay::new();
    bay.read(&[("sda", "sat", healthy("1")), ("sdb", "sat", healthy("2"))]);
    let (_, problems) = bay.read(&[("sdc", "sat", healthy("1"))]);
    let missed: Vec<_> =
        problems.iter().map(|problem| (problem.item.as_deref().unwrap(), problem.is_failure)).collect();
    assert_eq!(missed, [("/dev/sdb", true)]);
    bay.now += MISSED_FOR;
    assert_eq!(bay.read(&[("sdc", "sat", healthy("1"))]).1, []);
}

#[test]
fn a_drive_that_hangs_costs_only_itself() {
    let mut bay = Bay::new();
    bay.timeout = Duration::from_secs(3);
    let pipe = bay.folder.path().join("sda");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let (drives, problems) = bay.read(&[("sda", "sat", Value::Null), ("sdb", "sat", healthy("2"))]);
    // Lets the fake smartctl exit.
    std::fs::write(pipe, "").unwrap();
    assert_eq!(
        (&drives[0]["device"], problems[0].to_string()),
        (&json!("/dev/sdb"), "SMART /dev/sda: timed out".into())
    );
}

#[test]
fn wear_and_reallocated_sectors_are_read_for_each_kind_of_drive_and_kept_while_it_sleeps() {
    let drive = |mut fields: Value| {
        fields["smart_status"] = json!({ "passed": true });
        fields
    };
    let ata = |rpm: u32, reallocated: &str, name: &str| {
        let raw = json!({ "value": 131_080, "string": reallocated });
        let table = json!([{ "id": 5, "value": 100, "raw": raw }, { "id": 177, "name": name, "value": 93 }]);
        drive(json!({ "rotation_rate": rpm, "ata_smart_attributes": { "table": table } }))
    };
    let mut drives = [
        ("nvme0", "nvme", drive(json!({ "nvme_smart_health_information_log": { "percentage_used": 140 } }))),
        ("sda", "sat", ata(0, "0", "Wear_Leveling_Count")),
        ("sdb", "sat", ata(7200, "8 (2 0)", "Wear_Leveling_Count")),
        ("sdc", "sat", ata(0, "", "Unknown_Attribute")),
        ("sdd", "scsi", drive(json!({ "scsi_percentage_used_endurance_indicator": 3, "scsi_grown_defect_list": 56 }))),
    ];
    let expected = json!([
        { "device": "/dev/nvme0", "wear_pct": 100.0 },
        { "device": "/dev/sda", "wear_pct": 7.0, "reallocated_sectors": 0.0 },
        { "device": "/dev/sdb", "reallocated_sectors": 8.0 },
        { "device": "/dev/sdd", "wear_pct": 3.0, "reallocated_sectors": 56.0 },
    ]);
    let mut bay = Bay::new();
    bay.read(&drives);
    assert_eq!(json!(bay.smart.wear()), expected);
    drives[2].2 = complaint("Device is in STANDBY mode, exit(2)");
    bay.read(&drives);
    assert_eq!(json!(bay.smart.wear()), expected);
}
