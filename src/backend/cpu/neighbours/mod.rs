//! The neighbour lists and the lists of bonded groups: how they are stored, built and pruned.

pub mod bonded_lists;
pub mod bonded_table;
pub mod cells;
mod classify;
pub mod contacts;
pub mod lists;
pub mod order;
pub mod pair;
pub mod pair_list;
pub mod strides;
pub mod term_lists;
