//! Only Linux divides root's privileges, so elsewhere the collector keeps them all.

use anyhow::Result;

use crate::config::CollectorConfig;

pub fn confine(_: &CollectorConfig) -> Result<()> {
    Ok(())
}

pub fn drop_capabilities() -> Result<()> {
    Ok(())
}
