//! The real agent program against mocks of a hub and its gateways, and its readings against fixtures and other tools.

#![cfg(target_os = "linux")]

mod agreement;
mod commands;
mod containers;
mod damage;
mod denials;
mod docker;
mod doctor;
mod hardware;
mod podman;
mod readings;
mod registration;
mod settings;
mod spool;
mod support;
mod transport;
mod updates;
mod windows;
