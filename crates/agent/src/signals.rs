//! Ends the program when its service manager asks.

use anyhow::Result;

/// A container's first process ignores these signals unless it handles them. Every write survives a sudden exit.
pub fn exit_when_asked() -> Result<()> {
    #[cfg(unix)]
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGINT] {
        signal_hook::flag::register_conditional_shutdown(signal, 0, std::sync::Arc::new(true.into()))?;
    }
    Ok(())
}
