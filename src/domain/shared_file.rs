//! Files that all ranks write side by side, through MPI-IO, which knows each file system's locks.

use std::ffi::{CString, OsString, c_int};
use std::mem::MaybeUninit;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use mpi::ffi;
use mpi::topology::SimpleCommunicator;
use mpi::traits::AsRaw;

use super::{World, is_on_nfs};
use crate::error::{Error, Result};

/// MPI counts bytes in 32 bits.
const LONGEST_WRITE: usize = 1 << 30;

impl World {
    /// Returns the name under which MPI-IO finds the file at `path`. All ranks call it together.
    ///
    /// ROMIO, the MPI-IO of MPICH and its descendants, takes what precedes the first colon for the
    /// name of a file system's driver. So a path that has a colon gets such a prefix.
    pub fn name_for_mpi_io(&self, path: &Path) -> PathBuf {
        let path = Path::new(".").join(path);
        if !path.as_os_str().as_bytes().contains(&b':') {
            return path;
        }
        // The root chooses, since ranks with different drivers would wait for each other.
        let prefix = if self.is_root() { driver_for(&path) } else { "" };
        let mut name = OsString::from_vec(self.broadcast(prefix.as_bytes().to_vec()));
        name.push(path);
        name.into()
    }

    /// Writes each rank's `part`, one after the other, from the offset `start` of a file that
    /// exists, and puts them on the disk. Returns the offset of their end.
    pub fn write_in_order(&self, path: &Path, start: u64, part: &[u8]) -> Result<u64> {
        let unwritable = |cause| Error::unwritable(path, cause);
        let (before, total) = self.stretch(part.len() as u64);
        let name = self.name_for_mpi_io(path);
        // Closing is collective, so a file that only some ranks could open stays open.
        let file = self.agree(SharedFile::open(self.raw_communicator(), &name).map_err(unwritable))?;
        let written = file.write_at(start + before, part);
        let closed = file.sync_and_close();
        self.agree(written.and(closed).map_err(unwritable))?;
        Ok(start + total)
    }
}

/// ROMIO's prefix for the file at `path`. Open MPI's own MPI-IO needs none, and would take it for a
/// part of the name. Which of the two is at work shows when a file that always exists is opened.
fn driver_for(path: &Path) -> &'static str {
    let is_known = |driver: &&str| {
        let alone = SimpleCommunicator::self_comm();
        SharedFile::open(alone.as_raw(), Path::new(&format!("{driver}/dev/null")))
            .map(SharedFile::close)
            .is_ok()
    };
    let drivers: &[&str] = if is_on_nfs(&path.with_file_name(".")) { &["nfs:", "ufs:"] } else { &["ufs:"] };
    drivers.iter().copied().find(is_known).unwrap_or_default()
}

/// Always an open file.
struct SharedFile(ffi::MPI_File);

type Attempt<T> = std::result::Result<T, String>;

impl SharedFile {
    fn open(ranks: ffi::MPI_Comm, path: &Path) -> Attempt<Self> {
        let name = CString::new(path.as_os_str().as_bytes()).map_err(|cause| cause.to_string())?;
        let mode = ffi::MPI_MODE_WRONLY as c_int;
        let mut file = MaybeUninit::uninit();
        // SAFETY: both callers keep their communicator alive, and the name ends in a zero.
        check(unsafe {
            ffi::MPI_File_open(ranks, name.as_ptr(), mode, ffi::RSMPI_INFO_NULL, file.as_mut_ptr())
        })?;
        // SAFETY: the call succeeded, so it has set the handle.
        Ok(Self(unsafe { file.assume_init() }))
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> Attempt<()> {
        for (offset, bytes) in (offset..).step_by(LONGEST_WRITE).zip(bytes.chunks(LONGEST_WRITE)) {
            let offset = offset as ffi::MPI_Offset;
            let data = bytes.as_ptr().cast();
            let length = bytes.len() as c_int;
            let mut status = MaybeUninit::zeroed();
            let mut written = 0;
            // SAFETY: the file is open, and `data` points to `length` bytes.
            check(unsafe {
                ffi::MPI_File_write_at(self.0, offset, data, length, ffi::RSMPI_UINT8_T, status.as_mut_ptr())
            })?;
            // SAFETY: the write has filled in the status.
            check(unsafe { ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &raw mut written) })?;
            // Open MPI reports a full disk in no other way.
            if written != length {
                return Err("the disk took only a part of the data".to_owned());
            }
        }
        Ok(())
    }

    fn sync_and_close(self) -> Attempt<()> {
        // SAFETY: the file is open.
        let synced = check(unsafe { ffi::MPI_File_sync(self.0) });
        synced.and(self.close())
    }

    fn close(mut self) -> Attempt<()> {
        // SAFETY: the file is open, and its handle ends here.
        check(unsafe { ffi::MPI_File_close(&raw mut self.0) })
    }
}

/// Unlike MPI's other calls, those on files return their errors.
fn check(code: c_int) -> Attempt<()> {
    if code == ffi::MPI_SUCCESS as c_int {
        return Ok(());
    }
    let mut text = [0u8; ffi::MPI_MAX_ERROR_STRING as usize];
    let mut length = 0;
    // SAFETY: the buffer has the length that MPI asks for.
    unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &raw mut length) };
    Err(String::from_utf8_lossy(&text[..length as usize]).into_owned())
}
