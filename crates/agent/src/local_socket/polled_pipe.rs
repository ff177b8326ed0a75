//! A named pipe whose reads time out, so that a thread that follows a quiet log can be stopped.

#![expect(unsafe_code, reason = "the standard library cannot tell whether a pipe has anything to read")]

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::ptr::null_mut;
use std::time::{Duration, Instant};

use windows_sys::Win32::System::Pipes::PeekNamedPipe;

const PAUSE: Duration = Duration::from_millis(20);

pub struct PolledPipe {
    pipe: File,
    timeout: Duration,
}

pub fn connect(path: &Path, timeout: Duration) -> io::Result<PolledPipe> {
    Ok(PolledPipe { pipe: super::connect(path, timeout)?, timeout })
}

impl PolledPipe {
    /// A closed pipe does not block either: the read reports its end.
    fn would_block(&self) -> bool {
        let handle = self.pipe.as_raw_handle();
        let mut waiting = 0;
        // SAFETY: the handle is open, `waiting` is a place for the count, and the other pointers may be null.
        let is_open = unsafe { PeekNamedPipe(handle, null_mut(), 0, null_mut(), &mut waiting, null_mut()) } != 0;
        is_open && waiting == 0
    }
}

impl Read for PolledPipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let started_at = Instant::now();
        while self.would_block() {
            if started_at.elapsed() > self.timeout {
                return Err(io::ErrorKind::TimedOut.into());
            }
            std::thread::sleep(PAUSE);
        }
        self.pipe.read(buffer)
    }
}

impl Write for PolledPipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pipe.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pipe.flush()
    }
}
