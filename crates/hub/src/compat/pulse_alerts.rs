//! Pulse's alert configuration, as a view of the built-in rules. Putting back what was read changes nothing.

use std::collections::BTreeMap;

use fleetward_store::{Activation, AlertOverride, AlertPolicy, AlertRule, Direction, Metric, Trigger};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Compat;
use crate::alerts::{RuleEdit, default_clear};
use crate::cache::default_rules;
use crate::caller::Caller;
use crate::text::within;
use crate::trail::with_difference;
use crate::{Error, Result};

const CPU: &str = "cpu_pct";
const MEMORY: &str = "ram_pct";
const DISK: &str = "disk_pct";
const CONTAINER_CPU: &str = "container_cpu_pct";
const CONTAINER_MEMORY: &str = "container_mem_pct";
const LOOPING: &str = "container_looping";
const HOSTS: &[&str] = &[CPU, MEMORY, DISK];
const OFFLINE: &[&str] = &["host_offline"];
const CONTAINERS: &[&str] = &["container_down", "container_unhealthy", LOOPING, CONTAINER_MEMORY, CONTAINER_CPU];
const SERVICES: &[&str] = &["service_unhealthy"];
const MAX_OVERRIDES: usize = 1000;

/// What is absent stays as it is. Keys that concern Proxmox are ignored.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PulseAlertConfig {
    enabled: Option<bool>,
    activation_state: Option<Activation>,
    host_defaults: HostDefaults,
    docker_defaults: DockerDefaults,
    overrides: Option<BTreeMap<String, AlertOverride>>,
    docker_ignored_container_prefixes: Option<Vec<String>>,
    disable_all_hosts: Option<bool>,
    disable_all_hosts_offline: Option<bool>,
    disable_all_docker_hosts: Option<bool>,
    disable_all_docker_hosts_offline: Option<bool>,
    disable_all_docker_containers: Option<bool>,
    disable_all_docker_services: Option<bool>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct HostDefaults {
    cpu: Option<Trigger>,
    memory: Option<Trigger>,
    disk: Option<Trigger>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct DockerDefaults {
    cpu: Option<Trigger>,
    memory: Option<Trigger>,
    restart_count: Option<u32>,
    restart_window: Option<u32>,
    memory_warn_pct: Option<f64>,
    memory_critical_pct: Option<f64>,
}

fn changed<T: PartialEq>(new: Option<T>, old: Option<T>) -> Option<T> {
    if new == old { None } else { new }
}

impl PulseAlertConfig {
    pub fn activated() -> Self {
        Self { activation_state: Some(Activation::Active), ..Self::default() }
    }

    fn of(policy: &AlertPolicy) -> Self {
        let rule = |id: &str| policy.rules.iter().find(|rule| rule.id == id);
        let enabled = |id: &str| rule(id).filter(|rule| rule.enabled);
        let levels = |rule: &AlertRule| Some(Trigger { trigger: rule.threshold?, clear: rule.clear? });
        let trigger = |id| Some(enabled(id).and_then(levels).unwrap_or_default());
        let all_off = |ids: &[&str]| Some(ids.iter().all(|id| enabled(id).is_none()));
        Self {
            enabled: Some(policy.enabled),
            activation_state: Some(policy.activation),
            host_defaults: HostDefaults { cpu: trigger(CPU), memory: trigger(MEMORY), disk: trigger(DISK) },
            docker_defaults: DockerDefaults {
                cpu: trigger(CONTAINER_CPU),
                memory: trigger(CONTAINER_MEMORY),
                restart_count: rule(LOOPING).and_then(|rule| rule.restarts),
                restart_window: rule(LOOPING).and_then(|rule| rule.window_seconds),
                memory_warn_pct: rule(CONTAINER_MEMORY).and_then(|rule| rule.threshold),
                memory_critical_pct: rule(CONTAINER_MEMORY).and_then(|rule| rule.critical),
            },
            overrides: Some(policy.overrides.clone()),
            docker_ignored_container_prefixes: Some(
                rule(CONTAINERS[0]).map(|it| it.ignore.clone()).unwrap_or_default(),
            ),
            disable_all_hosts: all_off(HOSTS),
            disable_all_hosts_offline: all_off(OFFLINE),
            disable_all_docker_hosts: all_off(HOSTS),
            disable_all_docker_hosts_offline: all_off(OFFLINE),
            disable_all_docker_containers: all_off(CONTAINERS),
            disable_all_docker_services: all_off(SERVICES),
        }
    }

    fn apply_to(self, policy: &mut AlertPolicy) -> Result<()> {
        let old = Self::of(policy);
        let hosts = self.host_defaults;
        let docker = self.docker_defaults;
        let old_docker = old.docker_defaults;
        let mut edit = |field: &str, id: &str, edit: RuleEdit| edit_built_in(policy, field, id, edit);
        for (field, id, trigger) in [
            ("hostDefaults.cpu", CPU, changed(hosts.cpu, old.host_defaults.cpu)),
            ("hostDefaults.memory", MEMORY, changed(hosts.memory, old.host_defaults.memory)),
            ("hostDefaults.disk", DISK, changed(hosts.disk, old.host_defaults.disk)),
            ("dockerDefaults.cpu", CONTAINER_CPU, changed(docker.cpu, old_docker.cpu)),
            ("dockerDefaults.memory", CONTAINER_MEMORY, changed(docker.memory, old_docker.memory)),
        ] {
            if let Some(Trigger { trigger, clear }) = trigger.map(|given| checked(field, given)).transpose()? {
                let on = RuleEdit { threshold: Some(trigger), clear: Some(Some(clear)), ..switched(true) };
                edit(field, id, if trigger > 0.0 { on } else { switched(false) })?;
            }
        }
        if let Some(count) = changed(docker.restart_count, old_docker.restart_count) {
            edit("dockerDefaults.restartCount", LOOPING, RuleEdit { restarts: Some(count), ..RuleEdit::default() })?;
        }
        if let window_seconds @ Some(_) = changed(docker.restart_window, old_docker.restart_window) {
            edit("dockerDefaults.restartWindow", LOOPING, RuleEdit { window_seconds, ..RuleEdit::default() })?;
        }
        if let threshold @ Some(_) = changed(docker.memory_warn_pct, old_docker.memory_warn_pct) {
            edit("dockerDefaults.memoryWarnPct", CONTAINER_MEMORY, RuleEdit { threshold, ..switched(true) })?;
        }
        if let critical @ Some(_) = changed(docker.memory_critical_pct, old_docker.memory_critical_pct) {
            let levels = RuleEdit { critical: Some(critical), ..RuleEdit::default() };
            edit("dockerDefaults.memoryCriticalPct", CONTAINER_MEMORY, levels)?;
        }
        if let Some(starts) = changed(self.docker_ignored_container_prefixes, old.docker_ignored_container_prefixes) {
            for id in CONTAINERS {
                let ignoring = RuleEdit { ignore: Some(starts.clone()), ..RuleEdit::default() };
                edit("dockerIgnoredContainerPrefixes", id, ignoring)?;
            }
        }
        for (ids, off) in [
            (HOSTS, changed(self.disable_all_hosts, old.disable_all_hosts)),
            (HOSTS, changed(self.disable_all_docker_hosts, old.disable_all_docker_hosts)),
            (OFFLINE, changed(self.disable_all_hosts_offline, old.disable_all_hosts_offline)),
            (OFFLINE, changed(self.disable_all_docker_hosts_offline, old.disable_all_docker_hosts_offline)),
            (CONTAINERS, changed(self.disable_all_docker_containers, old.disable_all_docker_containers)),
            (SERVICES, changed(self.disable_all_docker_services, old.disable_all_docker_services)),
        ] {
            // Container CPU starts off, so only its own trigger turns it on.
            for (id, off) in ids.iter().filter_map(|id| Some((id, off.filter(|off| *off || *id != CONTAINER_CPU)?))) {
                edit("a switch", id, switched(!off))?;
            }
        }
        if let Some(overrides) = self.overrides {
            policy.overrides = checked_overrides(overrides)?;
        }
        policy.enabled = self.enabled.unwrap_or(policy.enabled);
        policy.activation = self.activation_state.unwrap_or(policy.activation);
        Ok(())
    }
}

fn switched(on: bool) -> RuleEdit {
    RuleEdit { enabled: Some(on), ..RuleEdit::default() }
}

/// A built-in rule that was deleted comes back.
fn edit_built_in(policy: &mut AlertPolicy, field: &str, id: &str, edit: RuleEdit) -> Result<()> {
    if policy.rules.iter().all(|rule| rule.id != id) {
        policy.rules.extend(default_rules().into_iter().find(|rule| rule.id == id));
    }
    if let Some(rule) = policy.rules.iter_mut().find(|rule| rule.id == id) {
        *rule = edit.applied_to(rule).map_err(|error| Error::invalid(format!("{field}: {error}")))?;
    }
    Ok(())
}

fn checked(field: &str, Trigger { trigger, clear }: Trigger) -> Result<Trigger> {
    within(&format!("{field}.trigger"), trigger, 0.0..=100.0)?;
    if trigger > 0.0 && !(0.0..trigger).contains(&clear) {
        return Err(Error::invalid(format!("{field}.clear must be below the trigger of {trigger}")));
    }
    // Each of Pulse's triggers is a percentage, and one that is off has no level to clear at.
    let is_missing = clear == 0.0 && trigger > 0.0;
    Ok(Trigger {
        trigger,
        clear: if is_missing { default_clear(Metric::Cpu, Direction::Above, trigger) } else { clear },
    })
}

fn checked_overrides(mut overrides: BTreeMap<String, AlertOverride>) -> Result<BTreeMap<String, AlertOverride>> {
    within("the number of overrides", overrides.len(), 0..=MAX_OVERRIDES)?;
    for (id, exception) in &mut overrides {
        within("the length of a key of overrides", id.len(), 1..=500)?;
        for (name, slot) in
            [("cpu", &mut exception.cpu), ("memory", &mut exception.memory), ("disk", &mut exception.disk)]
        {
            *slot = slot.map(|given| checked(&format!("overrides.{id}.{name}"), given)).transpose()?;
        }
    }
    Ok(overrides)
}

impl Compat {
    pub fn pulse_alert_config(&self, caller: &Caller) -> PulseAlertConfig {
        let mut config = PulseAlertConfig::of(&self.alerts.alert_policy(caller));
        if !caller.selector().matches_all() {
            // They may name hosts beyond the selector.
            config.overrides = Some(BTreeMap::new());
        }
        config
    }

    pub async fn set_pulse_alert_config(&self, caller: &Caller, config: PulseAlertConfig) -> Result<()> {
        caller.require_whole_account()?;
        let account = self.core.account(caller);
        self.alerts
            .edit_alert_policy(caller, "alert_config.updated", |policy| {
                let before = json!(PulseAlertConfig::of(policy));
                config.apply_to(policy)?;
                let details = json!({ "enabled": policy.enabled, "activation": policy.activation });
                Ok(((), (&*account).into(), with_difference(details, &before, &json!(PulseAlertConfig::of(policy)))))
            })
            .await
    }
}
