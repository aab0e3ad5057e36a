//! How the errors of zones are related: one file a kernel.

pub mod affinity;
pub mod kernel;
pub mod manski;
pub mod mnl;
pub mod nested;
pub mod nesting;
pub mod network;
pub mod paired;
