//! A pair of sites, as the lists store it.

/// A pair holds each index times this. An address can scale by 8 at no cost, but not by a point's 32.
pub const SCALE: u32 = 4;

/// The most sites that a list can name.
pub const MOST_SITES: usize = (u32::MAX / SCALE) as usize;

/// Two indices into the store's positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(8))]
pub struct Pair([u32; 2]);

impl Pair {
    #[inline(always)]
    pub fn new(first: usize, second: usize) -> Self {
        Self([first as u32 * SCALE, second as u32 * SCALE])
    }

    #[inline(always)]
    pub fn first(self) -> usize {
        (self.0[0] / SCALE) as usize
    }

    #[inline(always)]
    pub fn second(self) -> usize {
        (self.0[1] / SCALE) as usize
    }

    /// Returns the bytes from the start of an array of `T` to the entry of one `end`.
    #[inline(always)]
    #[expect(clippy::trivially_copy_pass_by_ref, reason = "two loads cost less than taking a copy apart")]
    pub fn offset<T>(&self, end: usize) -> usize {
        self.0[end] as usize * (size_of::<T>() / SCALE as usize)
    }
}
