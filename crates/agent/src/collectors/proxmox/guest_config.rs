//! The few facts that are taken from a guest's settings. The rest, which may hold passwords, is not kept.

use super::sections::{is_on, items};

#[derive(Default)]
pub struct GuestConfig {
    pub name: Option<String>,
    pub is_template: bool,
    pub starts_at_boot: bool,
    pub lock: Option<String>,
    pub tags: Vec<String>,
    pub mac_addresses: Vec<String>,
}

impl GuestConfig {
    pub fn parse(text: &str) -> Self {
        let mut config = Self::default();
        // Pending changes and snapshots follow, each in a section of its own.
        let current = text.lines().take_while(|line| !line.starts_with('['));
        for (key, value) in current.filter_map(|line| line.split_once(':')) {
            let value = value.trim();
            match key {
                "name" | "hostname" => config.name = Some(value.to_owned()),
                "template" => config.is_template = is_on(value),
                "onboot" => config.starts_at_boot = is_on(value),
                "lock" => config.lock = Some(value.to_owned()),
                "tags" => config.tags = items(value).map(str::to_owned).collect(),
                _ if is_network_card(key) => config.mac_addresses.extend(mac_address(value)),
                _ => {}
            }
        }
        config
    }
}

fn is_network_card(key: &str) -> bool {
    key.strip_prefix("net").is_some_and(|number| number.parse::<u8>().is_ok())
}

/// A container has it under `hwaddr`, and a VM under its card's model or `macaddr`.
fn mac_address(card: &str) -> Option<String> {
    let is_octet = |part: &str| part.len() == 2 && part.bytes().all(|byte| byte.is_ascii_hexdigit());
    let mut values = card.split(',').filter_map(|option| Some(option.split_once('=')?.1));
    values.find(|value| value.len() == 17 && value.split(':').all(is_octet)).map(str::to_ascii_lowercase)
}
