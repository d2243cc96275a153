//! The main stream with the kernels that run on it, their status, and the counting sort.

use std::ops::Range;
use std::rc::Rc;

use bytemuck::Pod;

use super::abi::{Bins, Status};
use super::compiler::BLOCK;
use super::compiler::Compiler;
use super::driver::{Device, Stream};
use super::kernels::ParticleKernels;
use super::memory::{Buffer, Out, Pinned};
use crate::domain::{Neighbours, Traffic};
use crate::error::Result;

/// The main stream, with the kernels and the scratch buffers that all parts of the back end share.
pub struct Queue {
    pub stream: Stream,
    pub kernels: ParticleKernels,
    status: Buffer<Status>,
    status_copy: Pinned<Status>,
    /// The count of each bin, and after [`Queue::scan`] its start.
    pub starts: Buffer<u32>,
    bins: usize,
    tickets: Buffer<u64>,
    /// The totals of the blocks, at each depth of the scan. Four reach 2^32 bins.
    totals: [Buffer<u32>; 4],
}

impl Queue {
    pub fn new(device: &Rc<Device>, compiler: &Compiler) -> Result<Self> {
        let mut queue = Self {
            // The halo's work is on this stream, and other ranks wait for it.
            stream: Stream::new(device, true)?,
            kernels: ParticleKernels::build(device, compiler, "")?,
            status: Buffer::default(),
            status_copy: Pinned::new(device)?,
            starts: Buffer::default(),
            bins: 0,
            tickets: Buffer::default(),
            totals: Default::default(),
        };
        queue.status.reserve(&queue.stream, 1)?;
        queue.status_copy.resize(1)?;
        Ok(queue)
    }

    /// Returns the pointer through which kernels report to the host.
    pub fn status(&self) -> Out<Status> {
        self.status.write()
    }

    /// Zeroes the status from the field at this `offset` on.
    pub fn clear_status_from(&self, offset: usize) -> Result<()> {
        self.status.clear_bytes(&self.stream, offset..size_of::<Status>())
    }

    /// Starts to copy the status, as it is after all work so far.
    pub fn request_status(&mut self) -> Result<()> {
        self.status_copy.fetch(&self.stream, &self.status)
    }

    /// Waits for the status that was requested, and so for all that came before it.
    pub fn requested_status(&mut self) -> Result<Status> {
        Ok(self.status_copy.items()?[0])
    }

    /// Waits for the stream, and returns what its kernels have reported.
    pub fn read_status(&mut self) -> Result<Status> {
        self.request_status()?;
        self.requested_status()
    }

    /// Sends the peers what is `leaving`, and puts what they send after the first items of
    /// `staying`, so many of which are `kept`. Returns how many arrived.
    pub fn trade<T: Pod>(
        &self,
        neighbours: &Neighbours,
        traffic: &Traffic,
        leaving: &Buffer<T>,
        staying: &mut Buffer<T>,
        kept: usize,
    ) -> Result<usize> {
        let mut arrivals = vec![T::zeroed(); traffic.total_received()];
        neighbours.exchange(
            traffic,
            &leaving.download(&self.stream, 0..traffic.sent.iter().sum())?,
            &mut arrivals,
            || (),
        );
        staying.extend(&self.stream, kept, kept + arrivals.len())?;
        staying.upload(&self.stream, kept, &arrivals)?;
        Ok(arrivals.len())
    }

    /// Opens so many empty `bins`, in which so many `items` can draw tickets.
    pub fn open_bins(&mut self, bins: usize, items: usize) -> Result<Bins> {
        // One more, whose start will be the total.
        self.bins = bins + 1;
        self.starts.reserve(&self.stream, self.bins)?;
        self.tickets.reserve(&self.stream, items)?;
        self.starts.clear_bytes(&self.stream, 0..self.bins * size_of::<u32>())?;
        Ok(Bins { starts: self.starts.write(), tickets: self.tickets.write() })
    }

    /// Turns the counts of the bins into their starts.
    pub fn scan(&mut self) -> Result<()> {
        scan(&self.stream, &self.kernels, &self.starts, self.bins, &mut self.totals)
    }

    /// Returns how many items each of these `bins` has. A scan must come first.
    pub fn counts(&self, bins: Range<usize>) -> Result<Vec<usize>> {
        let starts = self.starts.download(&self.stream, bins.start..bins.end + 1)?;
        Ok(starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize).collect())
    }

    /// Returns how many items come before this `bin`. A scan must come first.
    pub fn start_of(&self, bin: usize) -> Result<usize> {
        Ok(self.starts.download(&self.stream, bin..bin + 1)?[0] as usize)
    }
}

fn scan(
    stream: &Stream,
    kernels: &ParticleKernels,
    values: &Buffer<u32>,
    count: usize,
    totals: &mut [Buffer<u32>],
) -> Result<()> {
    let (totals, deeper) = totals.split_first_mut().expect("the count has 32 bits");
    let blocks = count.div_ceil(BLOCK);
    totals.reserve(stream, blocks)?;
    kernels.scan_blocks(stream, count, count as u32, values.write(), totals.write())?;
    if blocks > 1 {
        scan(stream, kernels, totals, blocks, deeper)?;
        kernels.add_block_starts(stream, count, count as u32, values.write(), totals.read())?;
    }
    Ok(())
}
