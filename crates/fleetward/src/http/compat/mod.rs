//! Other products' routes, and our own earlier ones. They are adapters, and `v1` imports nothing from here.

pub mod legacy;
pub mod lumen;
pub mod nixfleet;
pub mod opstage;
pub mod pulse;
