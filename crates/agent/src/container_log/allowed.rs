//! The setting `container_logs`: the names of the containers whose logs the hub may follow.

use anyhow::{Result, bail, ensure};

#[derive(Default)]
pub struct AllowedLogs(Vec<String>);

impl AllowedLogs {
    pub fn new(patterns: impl IntoIterator<Item = String>) -> Self {
        Self(patterns.into_iter().collect())
    }

    /// `None` for a word that turns the setting off.
    pub fn parse_pattern(text: &str) -> Result<Option<String>> {
        match text.to_ascii_lowercase().as_str() {
            "none" | "false" | "no" | "off" => return Ok(None),
            "true" | "yes" | "on" | "all" => bail!("expected the names of containers, or \"*\" for all"),
            _ => {}
        }
        let pattern = text.trim_start_matches('/');
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_.-*".contains(c);
        ensure!(pattern.chars().all(is_allowed), "{text:?} is not a container's name; `*` is the only wildcard");
        Ok(Some(pattern.to_owned()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn allows(&self, name: &str) -> bool {
        self.0.iter().any(|pattern| matches(pattern, name.trim_start_matches('/')))
    }
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
    let in_order = |text| middle.split('*').try_fold(text, |text: &str, part| Some(text.split_once(part)?.1));
    between.and_then(in_order).is_some()
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_pattern_covers_the_whole_name() {
        for (pattern, name) in
            [("web", "web"), ("*", "a"), ("web*", "web"), ("*-db-*", "shop-db-1"), ("a*b*c*d", "abxcd")]
        {
            assert!(matches(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("web", "web2"), ("web", "Web"), ("web*", "my-web"), ("ab*ba", "aba"), ("*b*c*", "cb")]
        {
            assert!(!matches(pattern, name), "{pattern} {name}");
        }
    }
}
