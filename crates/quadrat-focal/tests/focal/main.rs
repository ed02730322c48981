//! The engine against brute force, and its conduct towards a host.

mod case;
mod kernels;
mod metrics;
mod pairs;
mod protocol;
mod streaming;
mod values;
mod windows;
