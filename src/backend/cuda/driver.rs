//! The CUDA driver: the device and its context, streams, events and modules.
//!
//! The context is current on the thread that opened it, and `Rc` keeps every handle there.

use std::ffi::{CStr, CString, c_void};
use std::rc::Rc;

use cudarc::driver::result::{self, DriverError};
use cudarc::driver::sys::{self, CUdevice_attribute, CUresult};

use super::compiler::{BLOCK, Cubin};
use crate::error::{Error, Result};

/// The oldest driver, as 1000·major + 10·minor, that has every call used here.
const OLDEST_DRIVER: i32 = 11_020;

/// The one call that runs out of the host's memory, and not the device's.
pub const PINNING: &str = "to pin host memory";

/// Names a failed call, the driver's words for it, and a cure where one is known.
pub fn check<T>(doing: &str, outcome: std::result::Result<T, DriverError>) -> Result<T> {
    outcome.map_err(|error| {
        // The toolkit's stub library has no words for its own error.
        let words = error.error_string().map_or("no reason given".into(), CStr::to_string_lossy);
        let name =
            error.error_name().map_or(format!("error {}", error.0 as u32).into(), CStr::to_string_lossy);
        let cure = match error.0 {
            CUresult::CUDA_ERROR_OUT_OF_MEMORY if doing == PINNING => {
                "Ask the scheduler for more host memory"
            }
            CUresult::CUDA_ERROR_OUT_OF_MEMORY => {
                "The GPU's memory is full: spread the run over more GPUs, with fewer ranks on each"
            }
            CUresult::CUDA_ERROR_NO_DEVICE => "Ask the scheduler for a GPU, and check CUDA_VISIBLE_DEVICES",
            CUresult::CUDA_ERROR_STUB_LIBRARY => "Take the CUDA toolkit's stubs folder off LD_LIBRARY_PATH",
            CUresult::CUDA_ERROR_DEVICE_UNAVAILABLE => {
                "Ranks can share a GPU only in its default compute mode, or under MPS"
            }
            CUresult::CUDA_ERROR_INVALID_IMAGE | CUresult::CUDA_ERROR_NO_BINARY_FOR_GPU => {
                "Load an NVRTC whose major version is no newer than the CUDA version that nvidia-smi shows"
            }
            _ => "Check the GPU with nvidia-smi",
        };
        Error::run(format!("CUDA failed {doing}: {words} ({name}). {cure}, or use --device cpu"))
    })
}

/// One GPU, and its context.
pub struct Device {
    handle: sys::CUdevice,
    /// Its number among the visible devices, and how many those are.
    pub ordinal: (usize, usize),
    pub name: String,
    /// The compute capability, as 10·major + minor.
    pub architecture: i32,
}

impl Device {
    /// Takes the visible devices in turn, by the rank's index on its node.
    pub fn open(index_on_node: usize) -> Result<Rc<Self>> {
        // SAFETY: this loads NVIDIA's driver library, whose initialisers have no preconditions.
        // Any other call panics without it.
        if !unsafe { sys::is_culib_present() } {
            return Err(Error::run(
                "there is no NVIDIA driver here (libcuda.so). Run on a node with a GPU, or use --device cpu",
            ));
        }
        let mut version = 0;
        // SAFETY: it writes one integer, and may precede `cuInit`.
        check("to give its version", unsafe { sys::cuDriverGetVersion(&raw mut version) }.result())?;
        check("to start", result::init())?;
        if version < OLDEST_DRIVER {
            return Err(Error::run(
                "the NVIDIA driver is older than CUDA 11.2. Update it, or use --device cpu",
            ));
        }
        let count = check("to count devices", result::device::get_count())? as usize;
        let none = DriverError(CUresult::CUDA_ERROR_NO_DEVICE);
        let ordinal = check("to find a device", index_on_node.checked_rem(count).ok_or(none))?;
        let handle = check("to find a device", result::device::get(ordinal as i32))?;
        // SAFETY: the handle came from the driver.
        let attribute =
            |which| check("to describe the device", unsafe { result::device::get_attribute(handle, which) });
        let architecture = 10 * attribute(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?
            + attribute(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
        let name = check("to name the device", result::device::get_name(handle))?;
        // SAFETY: as above. Dropping the device releases the context.
        let context = check("to open the device", unsafe { result::primary_ctx::retain(handle) })?;
        let device = Rc::new(Self { handle, ordinal: (ordinal, count), name, architecture });
        // SAFETY: the context was just retained, which does not make it current.
        check("to open the device", unsafe { result::ctx::set_current(context) })?;
        Ok(device)
    }

    /// Waits for all streams.
    #[expect(clippy::unused_self, reason = "a device proves that its context is current")]
    pub fn synchronize(&self) -> Result<()> {
        check("while running kernels", result::ctx::synchronize())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: it was retained once, and all that lives in the context holds the device.
        let _ = unsafe { result::primary_ctx::release(self.handle) };
    }
}

/// A queue of work that the device does in order.
pub struct Stream {
    pub device: Rc<Device>,
    pub(super) handle: sys::CUstream,
}

impl Stream {
    /// The blocks of an `urgent` stream overtake those that others have waiting.
    pub fn new(device: &Rc<Device>, urgent: bool) -> Result<Self> {
        let (least, greatest) = check("to make a stream", result::stream::get_priority_range())?;
        let priority = if urgent { greatest } else { least };
        let handle = result::stream::create_with_priority(result::stream::StreamKind::NonBlocking, priority);
        Ok(Self { handle: check("to make a stream", handle)?, device: device.clone() })
    }

    pub fn synchronize(&self) -> Result<()> {
        // SAFETY: the stream is live.
        check("while running kernels", unsafe { result::stream::synchronize(self.handle) })
    }

    /// Marks the work that this stream has been given so far.
    pub fn record(&self, event: &Event) -> Result<()> {
        // SAFETY: both are live, and of the one context.
        check("to record an event", unsafe { result::event::record(event.handle, self.handle) })
    }

    /// Holds this stream's later work until the event's last mark so far is reached.
    pub fn wait_for(&self, event: &Event) -> Result<()> {
        let flags = sys::CUevent_wait_flags::CU_EVENT_WAIT_DEFAULT;
        // SAFETY: both are live, and of the one context.
        check("to order streams", unsafe { result::stream::wait_event(self.handle, event.handle, flags) })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: the stream is live; the driver lets its pending work finish.
        let _ = unsafe { result::stream::destroy(self.handle) };
    }
}

/// A mark in one stream, for which the host or another stream can wait.
pub struct Event {
    handle: sys::CUevent,
    _device: Rc<Device>,
}

impl Event {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        let handle = result::event::create(sys::CUevent_flags::CU_EVENT_DISABLE_TIMING);
        Ok(Self { handle: check("to make an event", handle)?, _device: device.clone() })
    }

    pub fn synchronize(&self) -> Result<()> {
        // SAFETY: the event is live.
        check("while running kernels", unsafe { result::event::synchronize(self.handle) })
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: the event is live; the driver keeps it until its mark is reached.
        let _ = unsafe { result::event::destroy(self.handle) };
    }
}

/// Compiled kernels, loaded on a device.
pub struct Module {
    handle: sys::CUmodule,
    device: Rc<Device>,
}

/// Valid while its module is.
#[derive(Clone, Copy)]
pub struct Function(sys::CUfunction);

impl Module {
    pub fn load(device: &Rc<Device>, cubin: &Cubin) -> Result<Self> {
        // SAFETY: a `Cubin` holds a whole image from NVRTC.
        let handle = unsafe { result::module::load_data(cubin.image().as_ptr().cast()) };
        Ok(Self { handle: check("to load the kernels", handle)?, device: device.clone() })
    }

    pub fn function(&self, name: &str) -> Result<Function> {
        let name = CString::new(name).expect("a kernel's name has no NUL");
        // SAFETY: the module is live.
        check("to find a kernel", unsafe { result::module::get_function(self.handle, name) }).map(Function)
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        let _ = self.device.synchronize();
        // SAFETY: the module is live, and none of its kernels is pending.
        let _ = unsafe { result::module::unload(self.handle) };
    }
}

impl Function {
    /// Starts at least so many `threads`; the driver copies the arguments before it returns.
    ///
    /// # Safety
    ///
    /// The module must be live, and `arguments` must point to one value of each parameter's type.
    pub unsafe fn launch(self, stream: &Stream, threads: usize, arguments: &mut [*mut c_void]) -> Result<()> {
        // The driver refuses an empty grid.
        if threads == 0 {
            return Ok(());
        }
        let (grid, block) = ((threads.div_ceil(BLOCK) as u32, 1, 1), (BLOCK as u32, 1, 1));
        // SAFETY: the caller's promise.
        check("to launch a kernel", unsafe {
            result::launch_kernel(self.0, grid, block, 0, stream.handle, arguments)
        })
    }
}
