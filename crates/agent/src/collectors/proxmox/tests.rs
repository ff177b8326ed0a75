use fleetward_wire::Timestamp;
use proptest::prelude::*;

use super::guest_config::GuestConfig;
use super::jobs::Coverage;
use super::rrd::Figures;
use super::{backups, storage};

fn covered(jobs: &str, cron: &str) -> Vec<u32> {
    let users = "user:root@pam:1:0:::::\npool:prod-old::100::\npool:prod:Live%3A yes:101,103:local:\n";
    let coverage = Coverage::parse(jobs, cron, users, "pve1");
    (100..104).filter(|&id| coverage.covers(id)).collect()
}

#[test]
fn a_job_selects_by_number_pool_or_exclusion_unless_it_is_off_or_for_another_node() {
    for (settings, ids) in [
        ("vmid 100,102", &[100, 102][..]),
        ("all 1", &[100, 101, 102, 103]),
        ("all 1\n\texclude 101,102", &[100, 103]),
        ("all 0", &[]),
        ("pool prod", &[101, 103]),
        ("pool gone", &[]),
        ("all 1\n\tenabled 0", &[]),
        ("vmid 100\n\tnode pve1", &[100]),
        ("vmid 100\n\tnode pve2", &[]),
    ] {
        assert_eq!(covered(&format!("vzdump: a\n\tschedule daily\n\t{settings}\n"), ""), ids, "{settings}");
    }
    assert_eq!(covered("realm-sync: a\n\tall 1\n\nvzdump: b\n\tvmid 101\n\nvzdump: c\n\tvmid 102\n", ""), [101, 102]);
}

#[test]
fn the_old_crontab_counts_too() {
    for (command, ids) in [
        ("vzdump 100 102 --quiet 1 --bwlimit 101", &[100, 102][..]),
        ("/usr/bin/vzdump --quiet 103", &[103]),
        ("vzdump --all --exclude 100,101", &[102, 103]),
        ("vzdump --exclude=100 --node pve1", &[101, 102, 103]),
        ("vzdump --pool prod --notes-template 'it'\"'\"'s 100 --node x'", &[101, 103]),
        ("vzdump --all 1 --node pve2", &[]),
        ("#vzdump --all 1", &[]),
    ] {
        assert_eq!(
            covered("", &format!("PATH=\"/usr/bin\"\n\n0 2 * * 6           root {command}\n")),
            ids,
            "{command}"
        );
    }
    assert!(covered("", "#0 2 * * * root vzdump --all 1\n").is_empty());
}

#[test]
fn a_storage_is_inactive_only_if_a_settled_node_passes_it_over() {
    let config = "nfs: nas\n\tserver x\n\nlvm: san\n\tshared 1\n\tnodes b,a\n\ndir: theirs\n\tnodes b\n";
    let states = |rrd: &str| {
        let storages = storage::describe(config, "a", &Figures::parse(rrd, "a", Timestamp::from_millis(1_000_000)));
        let kinds: Vec<_> = storages.iter().map(|it| (it.name.as_str(), it.shared)).collect();
        assert_eq!(kinds, [("local", false), ("nas", true), ("san", true)]);
        storages.iter().map(|it| it.active).collect::<Vec<_>>()
    };
    let lines = "pve2-storage/a/local:995:8:4\npve2-storage/a/nas:800:8:4\npve2-storage/b/san:995:8:4\n";
    assert_eq!(states(&format!("{lines}pve2-node/a:5000::995")), [Some(true), Some(false), Some(false)]);
    assert_eq!(states(&format!("{lines}pve2-node/a:20::995")), [Some(true), None, None]);
    assert_eq!(states(&format!("{lines}pve2-node/a:5000::800")), [Some(true), None, None]);
}

#[test]
fn of_two_lines_for_one_guest_the_newer_counts() {
    let lines = ["pve2.3-vm/100:5:old:stopped:0:900", "pve-vm-9.0/100:5:new:running:0:990"];
    for text in [lines.join("\n"), format!("{}\n{}", lines[1], lines[0])] {
        assert_eq!(Figures::parse(&text, "a", Timestamp::now()).guests[&100].text(1), Some("new"));
    }
}

proptest! {
    #[test]
    fn no_text_makes_a_parser_panic(
        text in "(pve2-node/a:|pve-vm-9.0/1:|pve2-storage/a/local:|vzdump: |0 2 . . . root vzdump |net0: |pool|--all\
                 |1e308|-1|[0-9]{1,20}|[ \t\n:,='\"\\\\\\[#U]|\\PC){0,60}"
    ) {
        storage::describe(&text, "a", &Figures::parse(&text, "a", Timestamp::now()));
        Coverage::parse(&text, &text, &text, "a").covers(1);
        GuestConfig::parse(&text);
        backups::has_failed(&text, 1);
    }
}
