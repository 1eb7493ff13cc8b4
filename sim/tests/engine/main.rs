//! The engine on small networks, against closed forms and conservation laws.

mod faults;
mod network;
mod queues;
mod streams;
mod threads;
