//! Names the processor for `fleetward-agent version` and for updates. Rust calls both ARMv6 and ARMv7 `arm`.

use std::env;

fn main() {
    let triple = env::var("TARGET").expect("cargo sets it");
    let processor = match env::var("CARGO_CFG_TARGET_ARCH").expect("cargo sets it") {
        _ if triple.starts_with("armv7") || triple.starts_with("thumbv7") => "armv7".to_owned(),
        _ if triple.starts_with("arm-") => "armv6".to_owned(),
        other => other,
    };
    println!("cargo::rustc-env=FLEETWARD_PROCESSOR={processor}");
    println!("cargo::rerun-if-changed=build.rs");
}
