//! Everything that is monitored is a resource: it has a kind, an id, a parent, a state and metrics.
//!
//! A [`Resource`] is a view that borrows from a report. Validation, history, `/metrics` and alert rules all walk
//! resources the same way, so a new kind is one entry in the list below, beside its rows in the metric table.

use std::borrow::Cow;

use serde::Serialize;

use crate::Timestamp;
use crate::check::ProbeResult;
use crate::metric::{ExtraMetrics, Metric, extra_count};
use crate::problem::collector;
use crate::report::{
    Battery, Container, CustomSeries, Disk, Drive, DriveWear, Fan, Gpu, Guest, Interface, Plugin, PluginState,
    RaidArray, Report, Sensor, SmartHealth, Storage, Textfile,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResourceState {
    Up,
    /// Its readings are zeros or stale, so they count as gaps.
    Stopped,
    Failing,
    Unknown,
}

/// What all resources of one kind have in common.
#[derive(Debug)]
pub struct KindDefinition {
    pub parent: Option<ResourceKind>,
    /// The first part of its history keys, and its prefix in the ids of alerts. It is stored, so it cannot change.
    pub group: &'static str,
    /// The Prometheus label that holds its id.
    pub prometheus_label: &'static str,
    /// The agent's collector whose problems explain a missing reading.
    pub collector: Option<&'static str>,
}

/// A service that an agent has declared. The hub stores it, and no report lists it.
#[derive(Clone, Copy, Debug)]
pub struct Service<'a> {
    pub code: &'a str,
    pub state: ResourceState,
}

/// An uptime check, as most of its places see it. It belongs to no host.
#[derive(Clone, Copy, Debug)]
pub struct Check<'a> {
    pub state: ResourceState,
    pub result: &'a ProbeResult,
    pub now: Timestamp,
}

/// A host's resources. Containers are apart from the report, because another agent may send them.
#[derive(Clone, Copy, Default)]
pub struct Inventory<'a> {
    pub report: Option<&'a Report>,
    pub containers: Option<&'a [Container]>,
}

impl<'a> From<&'a Report> for Inventory<'a> {
    fn from(report: &'a Report) -> Self {
        Self { report: Some(report), containers: report.containers.as_deref() }
    }
}

macro_rules! list_in {
    ($inventory:ident, containers) => {
        $inventory.containers
    };
    ($inventory:ident, $list:ident) => {
        $inventory.report.and_then(|report| report.$list.as_deref())
    };
    ($inventory:ident, $section:ident.$list:ident) => {
        $inventory.report.and_then(|report| report.$section.as_ref()?.$list.as_deref())
    };
}

macro_rules! list_to_edit {
    ($report:ident, $list:ident) => {
        Some(&mut $report.$list)
    };
    ($report:ident, $section:ident.$list:ident) => {
        $report.$section.as_mut().map(|section| &mut section.$list)
    };
}

/// Declares the kinds that a report lists. The host is the report itself, and services and checks come from the store.
macro_rules! resource_kinds {
    ($($(#[$doc:meta])* $kind:ident($item:ty) in $($list:ident).+ {
        limit: $limit:expr,
        texts: [$($text:ident),+],
        id: $id:expr,
        state: $state:expr,
        group: $group:literal,
        prometheus_label: $label:literal,
        collector: $collector:expr,
    })+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        #[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
        #[serde(rename_all = "snake_case")]
        pub enum ResourceKind { Host, $($kind,)+ Service, Check }

        impl ResourceKind {
            pub const ALL: &[Self] = &[Self::Host, $(Self::$kind,)+ Self::Service, Self::Check];

            pub const fn definition(self) -> &'static KindDefinition {
                const HOST: Option<ResourceKind> = Some(ResourceKind::Host);
                match self {
                    Self::Host => {
                        &KindDefinition { parent: None, group: "host", prometheus_label: "host", collector: None }
                    }
                    $(Self::$kind => &KindDefinition {
                        parent: HOST,
                        group: $group,
                        prometheus_label: $label,
                        collector: Some($collector),
                    },)+
                    Self::Service => {
                        &KindDefinition { parent: HOST, group: "service", prometheus_label: "service", collector: None }
                    }
                    Self::Check => {
                        &KindDefinition { parent: None, group: "check", prometheus_label: "check", collector: None }
                    }
                }
            }
        }

        #[derive(Clone, Copy, Debug)]
        pub enum Resource<'a> { Host(&'a Report), $($(#[$doc])* $kind(&'a $item),)+ Service(Service<'a>), Check(Check<'a>) }

        #[allow(dead_code, reason = "some kinds have only metrics that need no sanitizing")]
        pub(crate) enum ResourceMut<'a> { Host(&'a mut Report), $($kind(&'a mut $item),)+ }

        /// The type of each kind's `extra_metrics`.
        pub mod extra {
            use super::{ExtraMetrics, ResourceKind as Kind, extra_count};

            pub type Host = ExtraMetrics<{ Kind::Host as usize }, { extra_count(Kind::Host) }>;
            $(pub type $kind = ExtraMetrics<{ Kind::$kind as usize }, { extra_count(Kind::$kind) }>;)+
        }

        impl<'a> Resource<'a> {
            pub fn kind(self) -> ResourceKind {
                match self {
                    Self::Host(_) => ResourceKind::Host,
                    $(Self::$kind(_) => ResourceKind::$kind,)+
                    Self::Service(_) => ResourceKind::Service,
                    Self::Check(_) => ResourceKind::Check,
                }
            }

            /// Tells it from its parent's other resources of this kind. It is empty if there is no parent.
            pub fn id(self) -> Cow<'a, str> {
                match self {
                    Self::Host(_) | Self::Check(_) => Cow::Borrowed(""),
                    $(Self::$kind(item) => {
                        let id: fn(&$item) -> Cow<'_, str> = $id;
                        id(item)
                    })+
                    Self::Service(service) => service.code.into(),
                }
            }

            pub fn state(self) -> ResourceState {
                match self {
                    Self::Host(_) => ResourceState::Up,
                    $(Self::$kind(item) => {
                        let state: fn(&$item) -> ResourceState = $state;
                        state(item)
                    })+
                    Self::Service(service) => service.state,
                    Self::Check(check) => check.state,
                }
            }
        }

        impl<'a> Inventory<'a> {
            /// Visits the resources of one kind, in the order in which they were reported.
            pub fn for_each_of(self, kind: ResourceKind, mut visit: impl FnMut(Resource<'a>)) {
                match kind {
                    ResourceKind::Host => self.report.into_iter().for_each(|report| visit(Resource::Host(report))),
                    $(ResourceKind::$kind => {
                        let items = list_in!(self, $($list).+).unwrap_or_default();
                        items.iter().for_each(|item| visit(Resource::$kind(item)));
                    })+
                    ResourceKind::Service | ResourceKind::Check => {}
                }
            }
        }

        impl Report {
            /// Cuts each list of resources to its limit, and brings each metric within its bounds.
            pub fn sanitize_resources(
                &mut self,
                shorten: impl Fn(&mut String),
                mut on_truncated: impl FnMut(ResourceKind),
            ) {
                Metric::sanitize_all(ResourceMut::Host(self));
                $(if let Some(list) = list_to_edit!(self, $($list).+) {
                    if truncate(list, $limit) {
                        on_truncated(ResourceKind::$kind);
                    }
                    for item in list.iter_mut().flatten() {
                        $(Option::<&mut String>::from(&mut item.$text).into_iter().for_each(&shorten);)+
                        Metric::sanitize_all(ResourceMut::$kind(item));
                    }
                })+
            }

            /// The host itself is not counted.
            pub fn resource_count(&self) -> usize {
                let inventory = Inventory::from(self);
                0 $(+ list_in!(inventory, $($list).+).map_or(0, <[_]>::len))+
            }

            /// Keeps only the host's own metrics.
            pub fn drop_resources(&mut self) {
                $(if let Some(list) = list_to_edit!(self, $($list).+) {
                    *list = None;
                })+
            }
        }
    };
}

resource_kinds! {
    Filesystem(Disk) in disks {
        limit: 5_000,
        texts: [mount, device, fs_type],
        id: |it| it.mount.as_str().into(),
        state: |_| ResourceState::Up,
        group: "disk",
        prometheus_label: "mount",
        collector: collector::FILE_SYSTEM,
    }
    Drive(Drive) in drives {
        limit: 5_000,
        texts: [name],
        id: |it| it.name.as_str().into(),
        state: |_| ResourceState::Up,
        group: "drive",
        prometheus_label: "drive",
        collector: collector::DISK_IO,
    }
    Interface(Interface) in interfaces {
        limit: 5_000,
        texts: [name],
        id: |it| it.name.as_str().into(),
        state: |_| ResourceState::Up,
        group: "interface",
        prometheus_label: "interface",
        collector: collector::NETWORK,
    }
    Sensor(Sensor) in sensors {
        limit: 1_024,
        texts: [name],
        id: |it| it.name.as_str().into(),
        state: |_| ResourceState::Up,
        group: "sensor",
        prometheus_label: "sensor",
        collector: collector::TEMPERATURE,
    }
    Gpu(Gpu) in gpus {
        limit: 1_024,
        texts: [name],
        id: |it| format!("{} {}", it.index, it.name).into(),
        state: |_| ResourceState::Up,
        group: "gpu",
        prometheus_label: "gpu",
        collector: collector::GPU,
    }
    Container(Container) in containers {
        limit: 2_000,
        texts: [id, name, image, state, health, restart_policy],
        id: |it| it.name.as_str().into(),
        state: |it| if it.state == "running" { ResourceState::Up } else { ResourceState::Stopped },
        group: "container",
        prometheus_label: "container",
        collector: collector::CONTAINERS,
    }
    Guest(Guest) in proxmox.guests {
        limit: 2_000,
        texts: [name, kind, state, lock],
        id: |it| it.id.to_string().into(),
        state: |it| match it.state.as_str() {
            "running" => ResourceState::Up,
            "unknown" => ResourceState::Unknown,
            _ => ResourceState::Stopped,
        },
        group: "guest",
        prometheus_label: "guest",
        collector: collector::PROXMOX,
    }
    Storage(Storage) in proxmox.storages {
        limit: 1_024,
        texts: [name, kind],
        id: |it| it.name.as_str().into(),
        state: |it| it.active.map_or(ResourceState::Unknown, ResourceState::up_or_failing),
        group: "storage",
        prometheus_label: "storage",
        collector: collector::PROXMOX,
    }
    /// A physical drive, as SMART sees it.
    SmartDevice(SmartHealth) in smart {
        limit: 1_024,
        texts: [device, model],
        id: |it| it.device.as_str().into(),
        state: |it| it.passed.map_or(ResourceState::Unknown, ResourceState::up_or_failing),
        group: "smart",
        prometheus_label: "device",
        collector: collector::SMART,
    }
    RaidArray(RaidArray) in raid {
        limit: 1_024,
        texts: [device, level, state],
        id: |it| it.device.as_str().into(),
        state: |it| ResourceState::up_or_failing(!it.degraded),
        group: "raid",
        prometheus_label: "device",
        collector: collector::RAID,
    }
    DriveWear(DriveWear) in hardware.drive_wear {
        limit: 1_024,
        texts: [device],
        id: |it| it.device.as_str().into(),
        state: |_| ResourceState::Up,
        group: "wear",
        prometheus_label: "device",
        collector: collector::SMART,
    }
    Fan(Fan) in hardware.fans {
        limit: 1_024,
        texts: [name],
        id: |it| it.name.as_str().into(),
        state: |_| ResourceState::Up,
        group: "fan",
        prometheus_label: "fan",
        collector: collector::FANS,
    }
    Battery(Battery) in hardware.batteries {
        limit: 64,
        texts: [name],
        id: |it| it.name.as_str().into(),
        state: |_| ResourceState::Up,
        group: "battery",
        prometheus_label: "battery",
        collector: collector::BATTERY,
    }
    Textfile(Textfile) in custom.files {
        limit: 256,
        texts: [name, error],
        id: |it| it.name.as_str().into(),
        state: |it| ResourceState::up_or_failing(it.error.is_none()),
        group: "textfile",
        prometheus_label: "file",
        collector: collector::TEXTFILES,
    }
    Plugin(Plugin) in custom.plugins {
        limit: 256,
        texts: [name, message],
        id: |it| it.name.as_str().into(),
        state: |it| ResourceState::up_or_failing(it.state == PluginState::Ok),
        group: "plugin",
        prometheus_label: "plugin",
        collector: collector::PLUGINS,
    }
    /// One series of a custom metric.
    Custom(CustomSeries) in custom.series {
        limit: CustomSeries::MAX_COUNT,
        texts: [name],
        id: |it| it.id().into(),
        state: |_| ResourceState::Up,
        group: "custom",
        prometheus_label: "series",
        collector: collector::TEXTFILES,
    }
}

impl ResourceState {
    fn up_or_failing(is_up: bool) -> Self {
        if is_up { Self::Up } else { Self::Failing }
    }
}

impl<'a> Inventory<'a> {
    /// Visits the host, and then its resources kind by kind.
    pub fn for_each(self, mut visit: impl FnMut(Resource<'a>)) {
        ResourceKind::ALL.iter().for_each(|kind| self.for_each_of(*kind, &mut visit));
    }
}

/// Cuts a report's list to `limit` items, and says whether it was longer.
pub fn truncate<T>(list: &mut Option<Vec<T>>, limit: usize) -> bool {
    let Some(items) = list else { return false };
    let was_longer = items.len() > limit;
    items.truncate(limit);
    // A parsed list has room for at least four items, and the hub keeps each host's report.
    items.shrink_to_fit();
    was_longer
}
