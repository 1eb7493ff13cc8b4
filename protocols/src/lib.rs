//! The overlays and what they share.
