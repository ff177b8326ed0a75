//! What this program was built as.

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Such as `linux-x86_64`.
pub fn target() -> String {
    format!("{}-{}", std::env::consts::OS, env!("FLEETWARD_PROCESSOR"))
}
