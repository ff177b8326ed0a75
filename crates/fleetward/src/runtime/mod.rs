//! The async runtime.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc;

use tokio::runtime::{Builder, Runtime};

pub fn start() -> std::io::Result<Runtime> {
    let mut builder = Builder::new_multi_thread();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::return_free_memory(&mut builder)?;
    builder.enable_all().build()
}
