//! The format of `storage.cfg`, `jobs.cfg` and `ha/resources.cfg`: `kind: id`, and then indented `key value` lines.

#[derive(Default)]
pub struct Section<'a> {
    pub kind: &'a str,
    pub id: &'a str,
    pub settings: Vec<(&'a str, &'a str)>,
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.settings.iter().find(|(name, _)| *name == key).map(|(_, value)| *value)
    }

    /// A key with no value is on.
    pub fn flag(&self, key: &str) -> Option<bool> {
        self.get(key).map(|value| value.is_empty() || is_on(value))
    }
}

pub fn parse(text: &str) -> Vec<Section<'_>> {
    let mut sections: Vec<Section<'_>> = Vec::new();
    for line in text.lines() {
        let content = line.trim();
        if content.is_empty() || content.starts_with('#') {
            continue;
        }
        if !line.starts_with(char::is_whitespace) {
            let (kind, id) = content.split_once(':').unwrap_or_default();
            sections.push(Section { kind, id: id.trim(), settings: Vec::new() });
        } else if let Some(section) = sections.last_mut() {
            let (key, value) = content.split_once(char::is_whitespace).unwrap_or((content, ""));
            section.settings.push((key, value.trim()));
        }
    }
    sections
}

pub fn is_on(value: &str) -> bool {
    fleetward_config::parse_flag(value).unwrap_or(false)
}

/// Proxmox takes any of three separators.
pub fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split([',', ';', ' ']).filter(|item| !item.is_empty())
}
