//! A packet-level simulator for peer-to-peer overlays.
