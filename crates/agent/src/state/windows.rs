//! Files and folders that only their owner, the system and administrators can open, from the moment they exist.

#![expect(unsafe_code, reason = "the standard library cannot create a file with an access list")]

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::FromRawHandle;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::{GENERIC_WRITE, INVALID_HANDLE_VALUE, LocalFree};
use windows_sys::Win32::Security::Authorization::{
    ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::SECURITY_ATTRIBUTES;
use windows_sys::Win32::Storage::FileSystem::{
    CreateDirectoryW, CreateFileW, FILE_ATTRIBUTE_NORMAL, FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE,
    OPEN_ALWAYS,
};

/// Nothing inherited (`P`); full access for the owner (`S-1-3-4`), the system and administrators.
const ACCESS_LIST: &str = "D:P(A;OICI;FA;;;S-1-3-4)(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)";

pub fn default_path() -> PathBuf {
    let program_data = std::env::var_os("ProgramData").unwrap_or_else(|| r"C:\ProgramData".into());
    Path::new(&program_data).join(r"fleetward-agent\state")
}

/// Calls `create` with the path and the access list, both in the form that Windows takes.
fn privately<T>(path: &Path, create: impl FnOnce(*const u16, &SECURITY_ATTRIBUTES) -> io::Result<T>) -> io::Result<T> {
    let path: Vec<u16> = path.as_os_str().encode_wide().chain([0]).collect();
    let list: Vec<u16> = ACCESS_LIST.encode_utf16().chain([0]).collect();
    let mut descriptor = null_mut();
    // SAFETY: `list` ends in a zero, and `descriptor` is a place for the result.
    let converted = unsafe {
        ConvertStringSecurityDescriptorToSecurityDescriptorW(
            list.as_ptr(),
            SDDL_REVISION_1,
            &mut descriptor,
            null_mut(),
        )
    };
    if converted == 0 {
        return Err(io::Error::last_os_error());
    }
    let length = size_of::<SECURITY_ATTRIBUTES>() as u32;
    let attributes = SECURITY_ATTRIBUTES { nLength: length, lpSecurityDescriptor: descriptor, bInheritHandle: 0 };
    let created = create(path.as_ptr(), &attributes);
    // SAFETY: Windows allocated it above, and nothing uses it after this.
    unsafe { LocalFree(descriptor) };
    created
}

pub fn create_folder(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    // SAFETY: both pointers are valid for the call.
    let created = privately(path, |path, attributes| match unsafe { CreateDirectoryW(path, attributes) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    });
    created.or_else(|error| if path.is_dir() { Ok(()) } else { Err(error) })
}

/// For appending.
pub fn open(path: &Path) -> io::Result<File> {
    let share = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: both pointers are valid for the call, and a handle that it returns has no other owner.
    let mut file = privately(path, |path, attributes| unsafe {
        match CreateFileW(path, GENERIC_WRITE, share, attributes, OPEN_ALWAYS, FILE_ATTRIBUTE_NORMAL, null_mut()) {
            INVALID_HANDLE_VALUE => Err(io::Error::last_os_error()),
            handle => Ok(File::from_raw_handle(handle)),
        }
    })?;
    file.seek(SeekFrom::End(0))?;
    Ok(file)
}

/// NTFS journals a rename by itself.
pub fn sync_folder(_: &Path) -> io::Result<()> {
    Ok(())
}

/// The `.exe` in its name is all that a program needs.
pub fn allow_running(_: &Path) -> io::Result<()> {
    Ok(())
}
