//! What holds for all the built-in overlays alike.

mod broadcast;
mod determinism;
mod nat;
mod stores;
