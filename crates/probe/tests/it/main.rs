//! Probes against servers on the loopback interface.

#![cfg(feature = "tls")]

mod damaged;
mod dns;
mod http;
mod network;
mod parse;
mod support;
mod tls;
