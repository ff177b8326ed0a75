//! The command line. It takes no secret, because every user of a machine can read a process's arguments.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};

use crate::build_info::{self, VERSION};
use crate::config::{self, Config};
use crate::{doctor, json_layout, log, run};

const HELP: &str = "\
Reports this machine's readings to a Fleetward hub.

Usage: fleetward-agent COMMAND [--config FILE]

Commands:
  run       Report until stopped
  once      Print one report as JSON; needs no hub
  check     Read the settings and the token, and say nothing unless they are wrong
  doctor    Say why the agent cannot report
  collector Read containers, SMART and Proxmox, and run privileged actions, for an agent that is not root
  service   Run as a Windows service
  version   Print the version and the target

Settings are environment variables, or the same keys in a YAML file (hub_url, token, ...):
  FLEETWARD_HUB_URL      The hub's address, such as https://hub.example.com
  FLEETWARD_HUB_PIN      The pin of the hub's own TLS key, as Add host shows it
  FLEETWARD_TOKEN        A host, registration, shared or API token
  FLEETWARD_TOKEN_FILE   A file that holds the token
  FLEETWARD_NAME         This host's name [default: the machine's]
  FLEETWARD_INTERVAL     Time between reports [default: 10s]
  FLEETWARD_STATE_DIR    Where the saved token and unsent reports are kept
  FLEETWARD_CA_FILE      The certificate of a private CA
  FLEETWARD_CONFIG       The YAML file, in place of --config

Which token:
  A registration token (Add host in the UI) or a host token needs no scope.
  An API token needs the scope host-agent:report, and docker:report for containers.

docs/agent.md lists the rest.";

const COMMANDS: [&str; 8] = ["run", "once", "check", "doctor", "collector", "service", "version", "help"];
const USAGE_ERROR: u8 = 2;

pub fn main() -> ExitCode {
    let (command, config_file) = match parse(std::env::args_os().skip(1)) {
        Ok(parsed) => parsed,
        Err(error) => {
            eprintln!("error: {error}\n\n{HELP}");
            return ExitCode::from(USAGE_ERROR);
        }
    };
    execute(command, config_file).unwrap_or_else(|error| {
        log::error(format_args!("{error:#}"));
        ExitCode::FAILURE
    })
}

fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<(&'static str, Option<PathBuf>)> {
    let mut command = None;
    let mut config_file = std::env::var("FLEETWARD_CONFIG").ok().map(|path| fleetward_config::clean(&path).into());
    while let Some(argument) = arguments.next() {
        let argument = argument.to_string_lossy();
        match argument.split_once('=').map_or((&*argument, None), |(name, value)| (name, Some(value))) {
            ("-h" | "--help", _) => return Ok(("help", None)),
            ("-V" | "--version", _) => return Ok(("version", None)),
            ("-c" | "--config", Some(file)) => config_file = Some(file.into()),
            ("-c" | "--config", None) => config_file = Some(arguments.next().context("--config needs a file")?.into()),
            ("--token", _) => bail!("a token is never a flag; set FLEETWARD_TOKEN or FLEETWARD_TOKEN_FILE"),
            (option, _) if option.starts_with('-') => bail!("unknown option {option}"),
            _ if command.is_some() => bail!("one command at a time"),
            (word, _) => {
                let meant = fleetward_config::nearest(word, COMMANDS).unwrap_or_default();
                let known = COMMANDS.into_iter().find(|&known| known == word);
                command = Some(known.with_context(|| format!("unknown command; did you mean `{meant}`?"))?);
            }
        }
    }
    Ok((command.context("a command is needed")?, config_file.filter(|path: &PathBuf| !path.as_os_str().is_empty())))
}

fn execute(command: &str, config_file: Option<PathBuf>) -> Result<ExitCode> {
    let text = match command {
        "run" => match run::run(Config::load(config_file)?)? {},
        "check" => return run::check(&Config::load(config_file)?).map(|()| ExitCode::SUCCESS),
        "doctor" => return Ok(doctor::diagnose(config_file)),
        #[cfg(unix)]
        "collector" => {
            return crate::privileged::serve(config::CollectorConfig::load(config_file)?).map(|()| ExitCode::SUCCESS);
        }
        #[cfg(not(unix))]
        "collector" => bail!("Windows has no privileged collector"),
        #[cfg(windows)]
        "service" => return crate::service::dispatch(config_file).map(|()| ExitCode::SUCCESS),
        #[cfg(not(windows))]
        "service" => bail!("`service` is for Windows; have systemd or launchd start `fleetward-agent run`"),
        "once" => once(config_file)?,
        "version" => format!("fleetward-agent {VERSION} {}", build_info::target()),
        _ => HELP.to_owned(),
    };
    // A closed pipe, as under `| head`, is not an error.
    let _ = writeln!(std::io::stdout(), "{text}");
    Ok(ExitCode::SUCCESS)
}

fn once(config_file: Option<PathBuf>) -> Result<String> {
    let sampling = config::Sampling::load(config_file.as_deref())?;
    let mut collector = sampling.collector();
    let mut report = collector.collect_once();
    sampling.label(&mut report, sampling.interval);
    report.host = Some(sampling.name);
    collector.problems().iter().for_each(log::warn);
    Ok(json_layout::indented(&serde_json::to_string(&report)?))
}
