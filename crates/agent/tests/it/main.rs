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
mod devices;
mod docker;
mod doctor;
mod hardware;
mod live_output;
mod packages;
mod permissions;
mod plugins;
mod podman;
mod proxmox;
mod readings;
mod registration;
mod same_files;
mod settings;
mod spool;
mod stalls;
mod support;
mod textfiles;
mod traffic;
mod transport;
mod updates;
mod windows;
