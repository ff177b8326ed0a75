//! Tests through the real router, on real databases. One binary, because linking is slow.

mod alerts;
mod api_tokens;
mod audit;
mod audit_chain;
mod cli;
mod generated;
mod grants;
mod hosts;
mod identity;
mod import;
mod ingest;
mod popout_tokens;
mod proxies;
mod registration;
mod reporters;
mod review;
mod revocation;
mod rights;
mod second_factor;
mod serve;
mod sessions;
mod stock;
mod streams;
mod support;
mod users;
