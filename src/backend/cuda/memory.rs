//! Arrays on the device, and pinned ones on the host.

use std::marker::PhantomData;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::Pod;
use cudarc::driver::result;

use super::driver::{Device, Event, PINNING, Stream, check};
use crate::error::Result;

/// A `const T*` on the device.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct In<T>(u64, PhantomData<T>);

/// A `T*` on the device.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Out<T>(u64, PhantomData<T>);

impl<T> Out<T> {
    pub const NULL: Self = Self(0, PhantomData);
}

/// The first allocation is exact. Later ones leave room, since each stalls the device.
fn grown(capacity: usize, wanted: usize) -> usize {
    if capacity == 0 { wanted } else { wanted + wanted / 8 }
}

/// An array on the device. Its contents are undefined until written.
pub struct Buffer<T> {
    /// Both are zero or none while it is empty, since the driver refuses to allocate nothing.
    address: u64,
    device: Option<Rc<Device>>,
    capacity: usize,
    item: PhantomData<T>,
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { address: 0, device: None, capacity: 0, item: PhantomData }
    }
}

impl<T: Pod> Buffer<T> {
    /// Returns a pointer through which a kernel may read the buffer.
    pub fn read(&self) -> In<T> {
        In(self.address, PhantomData)
    }

    /// Returns a pointer through which a kernel may also write it.
    pub fn write(&self) -> Out<T> {
        Out(self.address, PhantomData)
    }

    /// Makes room for `length` items. If it has to grow, the contents are lost.
    pub fn reserve(&mut self, stream: &Stream, length: usize) -> Result<()> {
        if length > self.capacity {
            // The old array goes first, so that both need not fit.
            let capacity = grown(std::mem::take(self).capacity, length);
            *self = Self::allocate(&stream.device, capacity)?;
        }
        Ok(())
    }

    /// Makes room for `length` items, and keeps the first `kept`.
    pub fn extend(&mut self, stream: &Stream, kept: usize, length: usize) -> Result<()> {
        if length > self.capacity {
            let larger = Self::allocate(&stream.device, grown(self.capacity, length))?;
            larger.copy_from(stream, self, kept)?;
            *self = larger;
        }
        Ok(())
    }

    /// Copies the first items of another buffer.
    pub fn copy_from(&self, stream: &Stream, other: &Self, length: usize) -> Result<()> {
        if length == 0 {
            return Ok(());
        }
        let (to, from) = (self.locate(0..length), other.locate(0..length));
        // SAFETY: both ranges lie in live allocations, and dropping one waits for the copy.
        check("to copy on the device", unsafe {
            result::memcpy_dtod_async(to, from, length * size_of::<T>(), stream.handle)
        })
    }

    fn allocate(device: &Rc<Device>, capacity: usize) -> Result<Self> {
        let bytes = capacity * size_of::<T>();
        // SAFETY: the context is current, and the host never reads this address.
        let address = check(&format!("to allocate {:.1} MB", bytes as f64 / 1e6), unsafe {
            result::malloc_sync(bytes)
        })?;
        Ok(Self { address, device: Some(device.clone()), capacity, item: PhantomData })
    }

    /// The address of these items, which must exist.
    fn locate(&self, items: Range<usize>) -> u64 {
        assert!(items.end <= self.capacity, "the items lie within the buffer");
        self.address + (items.start * size_of::<T>()) as u64
    }

    /// Zeroes these bytes.
    pub fn clear_bytes(&self, stream: &Stream, bytes: Range<usize>) -> Result<()> {
        let start = self.locate(0..bytes.end.div_ceil(size_of::<T>())) + bytes.start as u64;
        // SAFETY: the bytes lie in a live allocation.
        check("to clear memory", unsafe { result::memset_d8_async(start, 0, bytes.len(), stream.handle) })
    }

    /// Copies `values` to the items from `first` on, and waits for that. Not for plain steps.
    pub fn upload(&self, stream: &Stream, first: usize, values: &[T]) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        // SAFETY: the items exist, and `values` is borrowed until the copy is done.
        let copied = unsafe {
            result::memcpy_htod_async(self.locate(first..first + values.len()), values, stream.handle)
        };
        check("to copy to the device", copied)?;
        stream.synchronize()
    }

    /// Waits for these items. Not for plain steps.
    pub fn download(&self, stream: &Stream, items: Range<usize>) -> Result<Vec<T>> {
        let mut values = vec![T::zeroed(); items.len()];
        if !values.is_empty() {
            // SAFETY: the items exist, and `values` is not touched until the copy is done.
            let copied = unsafe { result::memcpy_dtoh_async(&mut values, self.locate(items), stream.handle) };
            check("to copy from the device", copied)?;
            stream.synchronize()?;
        }
        Ok(values)
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        if let Some(device) = &self.device {
            // Freeing need not wait for the kernels that use the memory.
            let _ = device.synchronize();
            // SAFETY: the allocation is live, and no work on it is pending.
            let _ = unsafe { result::free_sync(self.address) };
        }
    }
}

/// A page-locked array on the host, which the device copies to and from while both work on.
pub struct Pinned<T> {
    start: *mut T,
    length: usize,
    capacity: usize,
    device: Rc<Device>,
    /// Marks the last copy.
    copied: Event,
    in_flight: bool,
}

impl<T: Pod> Pinned<T> {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        let (start, copied) = (std::ptr::dangling_mut(), Event::new(device)?);
        Ok(Self { start, length: 0, capacity: 0, device: device.clone(), copied, in_flight: false })
    }

    /// Afterwards it holds `length` arbitrary items.
    pub fn resize(&mut self, length: usize) -> Result<()> {
        if length > self.capacity {
            let capacity = grown(self.capacity, length);
            *self = Self::new(&self.device)?;
            // SAFETY: the context is current.
            let start = unsafe { result::malloc_host(capacity * size_of::<T>(), 0) };
            (self.start, self.capacity) = (check(PINNING, start)?.cast(), capacity);
            assert!(self.start.is_aligned(), "the driver aligns memory for any type");
            // SAFETY: the allocation holds `capacity` items, and zeros are a valid `T`.
            unsafe { self.start.write_bytes(0, capacity) };
        }
        self.length = length;
        Ok(())
    }

    /// Returns the items, once the last copy is done with them.
    pub fn items(&mut self) -> Result<&mut [T]> {
        if self.in_flight {
            self.copied.synchronize()?;
            self.in_flight = false;
        }
        // SAFETY: the items are initialised, no copy is using them, and `self` is borrowed.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.start, self.length) })
    }

    /// Starts to fill the array from the first items of `buffer`.
    pub fn fetch(&mut self, stream: &Stream, buffer: &Buffer<T>) -> Result<()> {
        let from = buffer.locate(0..self.length);
        // SAFETY: both sides hold that many bytes, and `items` and `drop` wait for the copy.
        self.copy(stream, |host, bytes| unsafe {
            cudarc::driver::sys::cuMemcpyDtoHAsync_v2(host.cast(), from, bytes, stream.handle)
        })
    }

    /// Starts to copy the array to the items of `buffer` from `first` on.
    pub fn deliver(&mut self, stream: &Stream, buffer: &Buffer<T>, first: usize) -> Result<()> {
        let to = buffer.locate(first..first + self.length);
        // SAFETY: as in `fetch`.
        self.copy(stream, |host, bytes| unsafe {
            cudarc::driver::sys::cuMemcpyHtoDAsync_v2(to, host.cast(), bytes, stream.handle)
        })
    }

    fn copy(
        &mut self,
        stream: &Stream,
        start: impl FnOnce(*mut T, usize) -> cudarc::driver::sys::CUresult,
    ) -> Result<()> {
        if self.length == 0 {
            return Ok(());
        }
        check("to copy over the bus", start(self.start, self.length * size_of::<T>()).result())?;
        self.in_flight = true;
        stream.record(&self.copied)
    }

    /// Spares [`Pinned::items`] a wait that is known to be over.
    ///
    /// # Safety
    ///
    /// The host must have waited for work that was queued after the last copy, on its stream.
    pub unsafe fn assume_copied(&mut self) {
        self.in_flight = false;
    }
}

impl<T> Drop for Pinned<T> {
    fn drop(&mut self) {
        if self.capacity > 0 {
            let _ = self.device.synchronize();
            // SAFETY: the allocation is live, and no copy of it is pending.
            let _ = unsafe { result::free_host(self.start.cast()) };
        }
    }
}
