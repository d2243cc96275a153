//! Compiling the kernels with NVRTC, at run time, for the device at hand.

use std::ffi::{CString, c_char};

use cudarc::nvrtc::sys::{self, nvrtcResult};

use crate::error::{Error, Result};
use crate::numeric::exact::GridUnit;

macro_rules! sources {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../cuda/", $name)))),*] };
}

const SOURCES: [(&str, &str); 14] = sources![
    "arithmetic.cuh",
    "bodies.cuh",
    "bonded.cuh",
    "common.cuh",
    "contacts.cuh",
    "domain.cuh",
    "flow.cuh",
    "forces.cu",
    "integrate.cuh",
    "lists.cuh",
    "particles.cu",
    "reduce.cuh",
    "rotation.cuh",
    "sort.cuh"
];

/// The threads of every block. The kernels are compiled for this count.
pub const BLOCK: usize = 256;

const CURE: &str = "Load your site's CUDA module, or put the folder with libnvrtc.so.12 from \
                    `pip install nvidia-cuda-nvrtc-cu12` on LD_LIBRARY_PATH, or use --device cpu";

/// Machine code, since an older driver refuses a newer toolkit's PTX.
pub struct Cubin {
    image: Vec<u8>,
    /// What the compiler had to say.
    pub log: String,
}

impl Cubin {
    pub fn image(&self) -> &[u8] {
        &self.image
    }
}

/// NVRTC, with the options for one architecture.
pub struct Compiler {
    /// As 10·major + minor.
    pub target: i32,
    pub options: Vec<String>,
}

fn check(status: nvrtcResult) -> Result<()> {
    status.result().map_err(|error| Error::run(format!("NVRTC failed with {:?}. {CURE}", error.0)))
}

impl Compiler {
    /// Sets NVRTC up for a device of this compute capability.
    pub fn new(architecture: i32) -> Result<Self> {
        // SAFETY: this loads NVIDIA's library, whose initialisers have no preconditions. Any
        // other call panics without it.
        if !unsafe { sys::is_culib_present() } {
            return Err(Error::run(format!(
                "NVRTC, which compiles the GPU's kernels, was not found (libnvrtc.so). {CURE}"
            )));
        }
        let (mut major, mut minor, mut count) = (0, 0, 0);
        // SAFETY: it writes two integers.
        check(unsafe { sys::nvrtcVersion(&raw mut major, &raw mut minor) })?;
        if (major, minor) < (11, 2) {
            return Err(Error::run(format!("NVRTC {major}.{minor} is older than 11.2. {CURE}")));
        }
        // SAFETY: it writes one integer.
        check(unsafe { sys::nvrtcGetNumSupportedArchs(&raw mut count) })?;
        let mut known = vec![0; count as usize];
        // SAFETY: it writes `count` integers.
        check(unsafe { sys::nvrtcGetSupportedArchs(known.as_mut_ptr()) })?;
        // A cubin runs on later devices of its own major version.
        let target =
            known.into_iter().filter(|&known| known / 10 == architecture / 10 && known <= architecture).max();
        let target = target.ok_or_else(|| {
            Error::run(format!("NVRTC {major}.{minor} cannot compile for this GPU (sm_{architecture}); another version may. {CURE}"))
        })?;
        let options = vec![
            format!("--gpu-architecture=sm_{target}"),
            "--std=c++17".to_owned(),
            // Only the fused multiply-adds that are written out, so that the bits are the CPU's.
            "--fmad=false".to_owned(),
            format!("-DBLOCK={BLOCK}"),
            format!("-DFINE_BITS={}", GridUnit::FINE_BITS),
        ];
        Ok(Self { target, options })
    }

    /// Compiles `main`, which may include the files of `cuda/`, and `model` as `model.cuh`.
    pub fn compile(&self, main: &str, model: &str) -> Result<Cubin> {
        let text = |text: &str| CString::new(text).expect("sources have no NUL");
        let (names, texts): (Vec<_>, Vec<_>) = SOURCES
            .into_iter()
            .chain([("model.cuh", model)])
            .map(|(name, source)| (text(name), text(source)))
            .unzip();
        let main = text(main);
        let options = self.options.iter().map(|option| text(option)).collect::<Vec<_>>();
        let pointers = |texts: &[CString]| texts.iter().map(|text| text.as_ptr()).collect::<Vec<_>>();
        let (header_names, headers, options) = (pointers(&names), pointers(&texts), pointers(&options));

        let mut handle = std::ptr::null_mut();
        // SAFETY: all strings end in NUL and outlive the program, and both arrays have this length.
        check(unsafe {
            sys::nvrtcCreateProgram(
                &raw mut handle,
                main.as_ptr(),
                c"vitrimd.cu".as_ptr(),
                headers.len() as i32,
                headers.as_ptr(),
                header_names.as_ptr(),
            )
        })?;
        let program = Program(handle);
        // SAFETY: the program is live, and the array holds this many strings.
        let status = unsafe { sys::nvrtcCompileProgram(program.0, options.len() as i32, options.as_ptr()) };
        let log = program.output(sys::nvrtcGetProgramLogSize, sys::nvrtcGetProgramLog)?;
        let log = String::from_utf8_lossy(&log).trim_end_matches('\0').trim().to_owned();
        if status != nvrtcResult::NVRTC_SUCCESS {
            return Err(Error::run(format!(
                "NVRTC could not compile the GPU's kernels ({status:?}). {CURE}. It said:\n{log}"
            )));
        }
        Ok(Cubin { image: program.output(sys::nvrtcGetCUBINSize, sys::nvrtcGetCUBIN)?, log })
    }
}

struct Program(sys::nvrtcProgram);

impl Program {
    /// `measure` must give the size of what `fetch` writes.
    fn output(
        &self,
        measure: unsafe fn(sys::nvrtcProgram, *mut usize) -> nvrtcResult,
        fetch: unsafe fn(sys::nvrtcProgram, *mut c_char) -> nvrtcResult,
    ) -> Result<Vec<u8>> {
        let mut size = 0;
        // SAFETY: the program is live, and it writes one size.
        check(unsafe { measure(self.0, &raw mut size) })?;
        let mut bytes = vec![0u8; size];
        // SAFETY: it writes `size` bytes.
        check(unsafe { fetch(self.0, bytes.as_mut_ptr().cast()) })?;
        Ok(bytes)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // SAFETY: the program is live.
        let _ = unsafe { sys::nvrtcDestroyProgram(&raw mut self.0) };
    }
}
