//! The readings that need privileges. Each is taken by this process, or else asked of the privileged collector.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use fleetward_config::Settings;
use fleetward_wire::problem::{collector, privileged_setting};
use fleetward_wire::report::{self, Container, Hardware, SmartHealth};
use fleetward_wire::{Problem, Report};
use serde::{Deserialize, Serialize};

use super::containers::Containers;
use super::isolated::{Isolated, Probe};
use super::proxmox::Proxmox;
use super::smart::Smart;
use super::{MAX_WAIT, Options, Round, hardware};
use crate::collector_socket::{self, Request};
use crate::container_engine::Engine;

const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

/// Which readings the privileged collector takes, and where it listens. The default is none.
#[derive(Clone, Debug, Default)]
pub struct Privileged {
    pub(crate) socket: PathBuf,
    pub(crate) containers: bool,
    pub(crate) smart: bool,
    pub(crate) proxmox: bool,
}

impl Privileged {
    pub fn read(settings: &Settings, options: &Options, default_socket: &str) -> Result<Self> {
        let is_on = |name| anyhow::Ok(settings.flag(name)?.unwrap_or(false));
        let privileged = Self {
            socket: settings.path("collector_socket")?.unwrap_or_else(|| default_socket.into()),
            containers: is_on(privileged_setting::CONTAINERS)?,
            smart: is_on(privileged_setting::SMART)?,
            proxmox: is_on(privileged_setting::PROXMOX)?,
        };
        let is_remote = |engine: &Engine| matches!(engine, Engine::Tcp(_));
        if privileged.containers && Engine::at(&options.container_sockets).iter().any(is_remote) {
            bail!(
                "{}: the privileged collector has no network. Remove this setting to use a tcp:// socket proxy",
                settings.source(privileged_setting::CONTAINERS)
            );
        }
        Ok(privileged)
    }

    /// As in [`Problem::collector`].
    pub(crate) fn collectors(&self) -> Vec<&'static str> {
        let all = [
            (self.containers, collector::CONTAINERS),
            (self.smart, collector::SMART),
            (self.proxmox, collector::PROXMOX),
        ];
        all.into_iter().filter_map(|(is_on, name)| is_on.then_some(name)).collect()
    }
}

/// The part of a report that the privileged collector gives. The code to read all of one would add 80 KB to the agent.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Readings {
    containers: Option<Vec<Container>>,
    smart: Option<Vec<SmartHealth>>,
    proxmox: Option<Box<report::Proxmox>>,
    hardware: Option<Box<Hardware>>,
    problems: Option<Vec<Problem>>,
}

/// Those that this process takes itself.
pub(crate) struct Direct {
    containers: Option<Isolated<Containers>>,
    smart: Option<Smart>,
    proxmox: Option<Isolated<Proxmox>>,
}

impl Direct {
    pub fn for_agent(options: &Options, privileged: &Privileged) -> Self {
        Self::new(options, |name| !privileged.collectors().contains(&name))
    }

    pub fn for_collector(options: &Options, privileged: &Privileged) -> Self {
        let mut direct = Self::new(options, |name| privileged.collectors().contains(&name));
        direct.smart = direct.smart.map(|_| Smart::required(&options.host_root));
        direct
    }

    fn new(options: &Options, takes: impl Fn(&'static str) -> bool) -> Self {
        let containers = || Isolated::new(collector::CONTAINERS, Containers::new(&options.container_sockets));
        let proxmox = || Isolated::new(collector::PROXMOX, Proxmox::find(&options.host_root));
        Self {
            containers: takes(collector::CONTAINERS).then(containers),
            smart: takes(collector::SMART).then(|| Smart::find(&options.host_root)),
            proxmox: takes(collector::PROXMOX).then(proxmox),
        }
    }

    pub(super) fn start(&mut self, now: Instant) {
        self.containers.iter_mut().for_each(|containers| containers.start(now));
        self.smart.iter_mut().for_each(|smart| smart.start(now));
        self.proxmox.iter_mut().for_each(|proxmox| proxmox.start(now));
    }

    pub(super) fn finish(&mut self, report: &mut Report, round: &mut Round) {
        report.smart = self.smart.as_mut().and_then(|smart| smart.finish(round));
        hardware::set(report, |it| &mut it.drive_wear, self.smart.as_ref().map(Smart::wear));
        let containers = self.containers.as_mut().and_then(|containers| containers.finish(round));
        report.containers = round.keep_partial(containers).flatten();
        let proxmox = self.proxmox.as_mut().and_then(|proxmox| proxmox.finish(round));
        report.proxmox = round.keep_partial(proxmox);
    }

    /// The collector's answer to [`Request::Readings`].
    pub fn answer(&mut self) -> Readings {
        let mut round = Round::new(Instant::now(), MAX_WAIT);
        let mut report = Report::default();
        self.start(round.now);
        self.finish(&mut report, &mut round);
        // The commands that fix a denial are for the agent.
        round.problems.iter_mut().for_each(|problem| problem.denied = None);
        let Report { containers, smart, proxmox, hardware, .. } = report;
        Readings { containers, smart, proxmox, hardware, problems: Some(round.problems) }
    }
}

struct Question(PathBuf);

impl Probe for Question {
    type Reading = Readings;

    fn read(&mut self, _: Instant) -> Result<Readings> {
        collector_socket::ask(&self.0, &Request::Readings {}, ANSWER_TIMEOUT)
    }
}

/// Those that the privileged collector takes for this process.
pub(super) struct Delegated {
    question: Isolated<Question>,
    collectors: Vec<&'static str>,
}

impl Delegated {
    pub fn new(privileged: &Privileged) -> Option<Self> {
        let collectors = privileged.collectors();
        let question = Isolated::new(collectors.first()?, Question(privileged.socket.clone()));
        Some(Self { question, collectors })
    }

    pub fn start(&mut self, now: Instant) {
        self.question.start(now);
    }

    pub fn finish(&mut self, report: &mut Report, round: &mut Round) {
        match self.question.outcome(round) {
            Some(Ok(part)) => {
                report.containers = report.containers.take().or(part.containers);
                report.smart = report.smart.take().or(part.smart);
                hardware::set(report, |it| &mut it.drive_wear, part.hardware.and_then(|it| it.drive_wear));
                report.proxmox = report.proxmox.take().or(part.proxmox);
                round.problems.extend(part.problems.unwrap_or_default());
            }
            // One for each reading, so that the hub treats each as unknown and keeps its alerts.
            Some(Err(problem)) => {
                round.problems.extend(self.collectors.iter().map(|name| Problem::new(name, None, &problem.reason)));
            }
            None => {}
        }
    }
}
