//! `service`: `run` under the Windows service manager, with its log in the state folder.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use windows_service::service::{
    ServiceControl, ServiceControlAccept, ServiceExitCode, ServiceState, ServiceStatus, ServiceType,
};
use windows_service::service_control_handler::{self, ServiceControlHandlerResult};
use windows_service::{define_windows_service, service_dispatcher};

use crate::config::Config;
use crate::state::{self, StateDir};
use crate::{log, run};

const NAME: &str = "fleetward-agent";

/// The service manager calls back with no room for our own arguments.
static CONFIG_FILE: OnceLock<Option<PathBuf>> = OnceLock::new();

define_windows_service!(entry_point, service_main);

pub fn dispatch(config_file: Option<PathBuf>) -> Result<()> {
    CONFIG_FILE.get_or_init(|| config_file);
    service_dispatcher::start(NAME, entry_point).context("only the service manager can start `service`; use `run`")
}

fn service_main(_: Vec<OsString>) {
    if let Err(error) = serve() {
        log::error(format_args!("{error:#}"));
    }
}

fn serve() -> Result<()> {
    let (end, ended) = mpsc::channel();
    let stop = end.clone();
    let manager = service_control_handler::register(NAME, move |control| match control {
        ServiceControl::Stop | ServiceControl::Shutdown => {
            let _ = stop.send(ServiceExitCode::NO_ERROR);
            ServiceControlHandlerResult::NoError
        }
        ServiceControl::Interrogate => ServiceControlHandlerResult::NoError,
        _ => ServiceControlHandlerResult::NotImplemented,
    })?;
    let set_state = |current_state, exit_code| {
        manager.set_service_status(ServiceStatus {
            service_type: ServiceType::OWN_PROCESS,
            current_state,
            controls_accepted: ServiceControlAccept::STOP | ServiceControlAccept::SHUTDOWN,
            exit_code,
            checkpoint: 0,
            wait_hint: Duration::ZERO,
            process_id: None,
        })
    };
    set_state(ServiceState::Running, ServiceExitCode::NO_ERROR)?;
    thread::spawn(move || {
        let config = Config::load(CONFIG_FILE.get().cloned().flatten());
        let folder =
            config.as_ref().map_or_else(|_| StateDir::at(&state::default_path()), |config| config.state.clone());
        let _ = folder.create();
        log::into_folder(folder);
        let Err(error) = config.and_then(run::run);
        log::error(format_args!("{error:#}"));
        let _ = end.send(ServiceExitCode::ServiceSpecific(1));
    });
    Ok(set_state(ServiceState::Stopped, ended.recv()?)?)
}
