//! The real agent program against mocks of a hub and its gateways, and its readings against fixtures and other tools.

#![cfg(target_os = "linux")]

mod accuracy;
mod check_settings;
mod checks;
mod collector;
mod commands;
mod container_logs;
mod containers;
mod corruption;
mod docker;
mod doctor;
mod hardware;
mod live_output;
mod permissions;
mod plugins;
mod podman;
mod proxmox;
mod readings;
mod registration;
mod settings;
mod spool;
mod support;
mod textfiles;
mod transport;
mod updates;
mod windows;
