//! What each release promised, kept in `fixtures/released/<version>`. Every later version must keep it all.
//!
//! `scripts/generate --release` records the present version. Never edit what an earlier one recorded.

mod agent;
mod data;
mod exports;
mod interface;
mod programs;

use std::path::PathBuf;

use crate::support::*;

fn releases() -> Vec<PathBuf> {
    let found: Vec<_> =
        std::fs::read_dir(fixture_path("released")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!found.is_empty());
    found
}

/// Where to record this version, if that was asked for.
fn recording_folder() -> Option<PathBuf> {
    std::env::var_os("FLEETWARD_RECORD_RELEASE")?;
    let folder = fixture_path("released").join(fleetward::VERSION);
    std::fs::create_dir_all(&folder).unwrap();
    Some(folder)
}

/// The places where `now` lacks or has changed something of `then`. It may have more fields.
fn losses(then: &Value, now: &Value, place: &str) -> Vec<String> {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            let of_field =
                |(key, value)| losses(value, now.get(key).unwrap_or(&json!("(gone)")), &format!("{place} {key}"));
            then.iter().flat_map(of_field).collect()
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).flat_map(|(then, now)| losses(then, now, place)).collect()
        }
        _ if then == now => Vec::new(),
        _ => vec![format!("{place}: was {:.200}, is {:.200}", then.to_string(), now.to_string())],
    }
}

#[test]
fn a_loss_is_found_and_an_addition_is_not_one() {
    let then = json!({ "a": { "b": [1, { "c": null }] } });
    assert_eq!(losses(&then, &json!({ "a": { "b": [1, { "c": null, "d": 2 }] }, "e": 3 }), ""), [""; 0]);
    for now in [json!({ "a": {} }), json!({ "a": { "b": [1] } }), json!({ "a": { "b": [1, {}] } })] {
        assert_eq!(losses(&then, &now, "").len(), 1, "{now}");
    }
}
