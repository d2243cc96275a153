//! Rigid bodies: their forces and torques, their rotation, and the places of their sites.

pub mod bodies;
mod rotation;
