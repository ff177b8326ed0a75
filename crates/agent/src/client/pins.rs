//! The hub's keys as this agent knows them: from its settings, and then from the hub itself.

use fleetward_wire::{HubPin, HubTrust};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::config::Network;
use crate::log;
use crate::state::StateDir;

/// The installers read it too.
const FILE: &str = "hub-pins.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Saved {
    /// Other pins in the settings mean another hub, or an operator who knows better.
    configured: Vec<HubPin>,
    #[serde(flatten)]
    trust: HubTrust,
}

struct Known {
    trust: HubTrust,
    /// What the agent would trust after a restart.
    saved: HubTrust,
}

pub struct Pins {
    configured: Vec<HubPin>,
    state: StateDir,
    known: Mutex<Known>,
}

impl Pins {
    /// `None` if the settings have no pin.
    pub fn load(network: &Network) -> Option<Self> {
        let configured = Some(network.hub_pins.clone()).filter(|pins| !pins.is_empty())?;
        let saved = network.state.load::<Saved>(FILE, FORMAT).unwrap_or_else(|error| {
            log::warn(format_args!("{error:#}; using hub_pin alone"));
            None
        });
        let trust = match saved {
            Some(saved) if saved.configured == configured && !saved.trust.pins.is_empty() => saved.trust,
            _ => HubTrust { pins: configured.clone(), accepts_ca: false },
        };
        let known = Mutex::new(Known { saved: trust.clone(), trust });
        Some(Self { configured, state: network.state.clone(), known })
    }

    #[cfg(feature = "tls")]
    pub fn trust(&self) -> HubTrust {
        self.known.lock().trust.clone()
    }

    pub fn newest_saved(&self) -> HubPin {
        self.known.lock().saved.pins[0]
    }

    /// Only for what came over a connection that was verified with these pins. Says whether anything new was saved.
    pub fn learn(&self, trust: HubTrust) -> bool {
        let mut known = self.known.lock();
        if trust == known.saved || !(1..=HubTrust::MAX_PINS).contains(&trust.pins.len()) {
            return false;
        }
        let has_changed = std::mem::replace(&mut known.trust, trust.clone()) != trust;
        let saved = Saved { configured: self.configured.clone(), trust };
        match self.state.save(FILE, FORMAT, &saved) {
            Ok(()) => {
                log::info(format_args!("saved the hub's pins, of which the newest is {}", saved.trust.pins[0]));
                known.saved = saved.trust;
                return true;
            }
            Err(error) if has_changed => {
                log::warn(format_args!("{error:#}; set hub_pin to {} before the next start", saved.trust.pins[0]));
            }
            Err(_) => {}
        }
        false
    }
}
