//! Tests through the real router, on real databases. One binary, because linking is slow.

mod generated;
mod rights;
mod support;
