//! The engine on small networks, against closed forms and conservation laws.

mod disciplines;
mod faults;
mod hosts;
mod meshes;
mod network;
mod queues;
mod streams;
mod tcp;
mod threads;
