//! What parallel HDF5 needs beyond the `hdf5` crate's safe interface.

use std::ops::Range;

use hdf5::plist::PropertyList;
use hdf5::types::TypeDescriptor;
use hdf5::{
    Dataset, Dataspace, Datatype, FileBuilder, H5Type, Hyperslab, Location, ObjectReference,
    ObjectReference1, Result, Selection, SliceOrIndex,
};
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5P_CLS_DATASET_XFER, H5P_DEFAULT, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_sys::{h5a, h5d};

use crate::domain::World;

/// Opens or creates files on all ranks together, through MPI-IO.
pub fn parallel(world: &World) -> FileBuilder {
    let mut builder = FileBuilder::new();
    builder.with_fapl(|access| access.mpio(world.raw_communicator(), None));
    builder
}

/// Returns where in the file the header of an object is.
pub fn address(file: &hdf5::File, name: &str) -> Result<u64> {
    let reference = file.reference::<ObjectReference1>(name)?;
    // SAFETY: the pointer is to the live reference, which in this version is a 64-bit address.
    Ok(unsafe { reference.ptr().cast::<u64>().read() })
}

fn checked(status: i32) -> Result<()> {
    if status < 0 { Err(hdf5::Error::query()?) } else { Ok(()) }
}

/// Selects one range along each dimension. Any of them may be empty.
pub fn block(ranges: &[Range<usize>]) -> Selection {
    if ranges.iter().any(Range::is_empty) {
        return nothing();
    }
    Hyperslab::from(ranges.iter().cloned().map(SliceOrIndex::from).collect::<Vec<_>>()).into()
}

/// Selects no element, for a rank that takes part in a write with nothing of its own.
pub fn nothing() -> Selection {
    Selection::from(Vec::<usize>::new())
}

/// Writes each rank's `values` to its `selection`, in one collective transfer.
pub fn write_together<T: H5Type>(dataset: &Dataset, selection: Selection, values: &[T]) -> Result<()> {
    let in_file = dataset.space()?.select(selection)?;
    assert_eq!(in_file.selection_size(), values.len(), "the values fill the selection");
    let in_memory = Dataspace::try_new(values.len())?;
    let datatype = Datatype::from_type::<T>()?;
    // SAFETY: the library is open, since a dataset is, and the new list is owned by nothing else.
    let transfer: PropertyList = unsafe { hdf5::from_id(H5Pcreate(*H5P_CLS_DATASET_XFER)) }?;
    // SAFETY: the list is live, and of the transfer class.
    checked(unsafe { H5Pset_dxpl_mpio(transfer.id(), H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE) })?;
    // SAFETY: all handles are live, and `values` holds as many of the datatype as both spaces select.
    checked(unsafe {
        h5d::H5Dwrite(
            dataset.id(),
            datatype.id(),
            in_memory.id(),
            in_file.id(),
            transfer.id(),
            values.as_ptr().cast(),
        )
    })
}

/// Texts as fixed-length strings, which H5MD asks for and which alone can be written in parallel.
struct Texts {
    descriptor: TypeDescriptor,
    bytes: Vec<u8>,
}

impl Texts {
    fn new(texts: &[impl AsRef<str>]) -> Self {
        let width = texts.iter().map(|text| text.as_ref().len()).max().unwrap_or(0).max(1);
        let padded =
            texts.iter().flat_map(|text| text.as_ref().bytes().chain(std::iter::repeat(0)).take(width));
        let bytes: Vec<u8> = padded.collect();
        let descriptor = if bytes.is_ascii() {
            TypeDescriptor::FixedAscii(width)
        } else {
            TypeDescriptor::FixedUnicode(width)
        };
        Self { descriptor, bytes }
    }
}

/// Writes an attribute of this `shape`; an empty shape holds one text.
pub fn write_text_attribute(owner: &Location, name: &str, shape: &[usize], texts: &[&str]) -> Result<()> {
    assert_eq!(shape.iter().product::<usize>(), texts.len(), "the texts fill the shape");
    let Texts { descriptor, bytes } = Texts::new(texts);
    let attribute = owner.new_attr_builder().empty_as(&descriptor).shape(shape).create(name)?;
    let datatype = attribute.dtype()?;
    // SAFETY: `bytes` holds one string of the attribute's own type for each of its elements.
    checked(unsafe { h5a::H5Awrite(attribute.id(), datatype.id(), bytes.as_ptr().cast()) })
}

/// Writes a dataset of texts that all ranks hold alike.
pub fn write_text_dataset(
    world: &World,
    group: &hdf5::Group,
    name: &str,
    texts: &[impl AsRef<str>],
) -> Result<()> {
    use hdf5_sys::h5s::H5S_ALL;
    let Texts { descriptor, bytes } = Texts::new(texts);
    let dataset = group.new_dataset_builder().empty_as(&descriptor).shape(texts.len()).create(name)?;
    let datatype = dataset.dtype()?;
    if !world.is_root() {
        return Ok(());
    }
    // SAFETY: `bytes` holds one string of the dataset's own type for each of its elements.
    checked(unsafe {
        h5d::H5Dwrite(dataset.id(), datatype.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.as_ptr().cast())
    })
}

/// Reads a dataset of fixed-length strings.
pub fn read_texts(dataset: &Dataset) -> Result<Vec<String>> {
    use hdf5_sys::h5s::H5S_ALL;
    let datatype = dataset.dtype()?;
    let fixed =
        matches!(datatype.to_descriptor()?, TypeDescriptor::FixedAscii(_) | TypeDescriptor::FixedUnicode(_));
    let size = datatype.size().saturating_mul(dataset.size());
    if !fixed || size == 0 || size as u64 > dataset.file()?.size() {
        return Err(format!("{} is not a list of texts", dataset.name()).into());
    }
    let mut bytes = vec![0u8; size];
    // SAFETY: `bytes` has room for every element of the dataset, in its own type.
    checked(unsafe {
        h5d::H5Dread(dataset.id(), datatype.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.as_mut_ptr().cast())
    })?;
    let text = |padded| String::from_utf8_lossy(padded).trim_end_matches('\0').to_owned();
    Ok(bytes.chunks(datatype.size()).map(text).collect())
}
