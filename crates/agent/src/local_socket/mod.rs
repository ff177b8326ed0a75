//! Connects to a Unix socket, or on Windows to a named pipe.

use std::io;
use std::path::Path;
use std::time::Duration;

/// Like `connect`, but on every system a read times out.
#[cfg(unix)]
pub use self::connect as connect_polled;
#[cfg(windows)]
pub use self::polled_pipe::connect as connect_polled;

#[cfg(windows)]
mod polled_pipe;

pub fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

#[cfg(unix)]
pub fn connect(socket: &Path, timeout: Duration) -> io::Result<std::os::unix::net::UnixStream> {
    let stream = std::os::unix::net::UnixStream::connect(socket)?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    Ok(stream)
}

/// A named pipe has no timeout of its own. The caller's thread is what waits.
#[cfg(windows)]
pub fn connect(pipe: &Path, _limit: Duration) -> io::Result<std::fs::File> {
    const PIPE_BUSY: i32 = 231;
    let open = || std::fs::File::options().read(true).write(true).open(pipe);
    for _ in 0..100 {
        match open() {
            Err(error) if error.raw_os_error() == Some(PIPE_BUSY) => std::thread::sleep(Duration::from_millis(10)),
            opened => return opened,
        }
    }
    open()
}
