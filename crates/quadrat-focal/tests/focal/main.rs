//! The engine against brute force, and its conduct towards a host.

mod case;
mod kernels;
mod metrics;
mod protocol;
mod streaming;
mod values;
mod windows;
