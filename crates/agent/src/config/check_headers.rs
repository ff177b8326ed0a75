//! `check_headers`: logins that stay on this host, and the URLs that may be sent them. No error quotes a value.

use anyhow::{Context, Error, Result, ensure};
use fleetward_config::{Entry, Header, Node, clean, parse_header};
use fleetward_probe::Url;
use ureq::http::Uri;

const OWN_HEADERS: [&str; 6] =
    ["accept-encoding", "connection", "content-length", "expect", "transfer-encoding", "upgrade"];

#[derive(Default)]
pub struct CheckHeaders(Vec<Prefix>);

struct Prefix {
    url: Url,
    headers: Vec<Header>,
}

impl CheckHeaders {
    pub fn read(node: &Node) -> Result<Self> {
        let mut prefixes: Vec<Prefix> = Vec::new();
        for entry in node.entries().context("expected each URL prefix with its headers under it")? {
            let line = entry.line;
            let prefix = Prefix::read(entry).with_context(|| format!("line {line}"))?;
            let is_repeated = prefixes.iter().any(|other| other.covers(&prefix.url) && prefix.covers(&other.url));
            ensure!(!is_repeated, "line {line}: this URL prefix is there twice");
            prefixes.push(prefix);
        }
        Ok(Self(prefixes))
    }

    /// Those of the longest prefix.
    pub fn for_url(&self, url: &Uri) -> &[Header] {
        let Ok(url) = Url::parse(&url.to_string()) else { return &[] };
        let covering = self.0.iter().filter(|prefix| prefix.covers(&url) && is_unambiguous(url.uri().path()));
        covering.max_by_key(|prefix| prefix.path().len()).map_or(&[], |prefix| &prefix.headers)
    }
}

impl Prefix {
    fn read(entry: &Entry) -> Result<Self> {
        let url = Url::parse(clean(&entry.key)).map_err(Error::msg)?;
        ensure!(!entry.key.contains(['?', '#', '*']), "a URL prefix takes no `?`, `#` or `*`");
        ensure!(is_unambiguous(url.uri().path()), "a URL prefix takes no dot segment, backslash or encoded slash");
        let mut headers = Vec::new();
        for Entry { key, value, .. } in entry.value.entries()? {
            let (name, value) = parse_header(key, value.text()?)?;
            ensure!(!OWN_HEADERS.contains(&name.as_str()), "a check cannot send the {name} header");
            ensure!(!value.is_empty(), "a header has no value");
            headers.push((name, value));
        }
        ensure!(!headers.is_empty(), "expected headers, indented under the URL prefix");
        Ok(Self { url, headers })
    }

    fn path(&self) -> &str {
        self.url.uri().path().trim_end_matches('/')
    }

    fn covers(&self, url: &Url) -> bool {
        let own = &self.url;
        let is_same_origin = own.is_https() == url.is_https() && own.host() == url.host() && own.port() == url.port();
        let below = url.uri().path().strip_prefix(self.path());
        is_same_origin && below.is_some_and(|below| below.is_empty() || below.starts_with('/'))
    }
}

/// Whether no server could resolve the path to one outside its prefix.
fn is_unambiguous(path: &str) -> bool {
    let path = path.to_ascii_lowercase().replace("%2e", ".").replace("%3b", ";");
    // `%25` would hide any of these from a gateway that decodes once, and `%u` is IIS's own encoding.
    let has_hidden_separator = ["\\", "%5c", "%2f", "%25", "%u", "%00"].iter().any(|form| path.contains(form));
    // Some servers ignore what follows a `;`, or a trailing space.
    let has_dot_segment = path.split(['/', ';']).any(|segment| segment == "." || segment.starts_with(".."));
    !has_hidden_separator && !has_dot_segment
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key_for(url: &str) -> Option<String> {
        let yaml = "https://App.test/api/:\n  X-Key: short\nhttps://app.test:443/api/admin:\n  X-Key: long";
        let headers = CheckHeaders::read(&Node::parse(yaml).unwrap()).unwrap();
        headers.for_url(&url.parse().unwrap()).first().map(|(_, value)| value.to_str().unwrap().to_owned())
    }

    #[test]
    fn the_longest_prefix_wins() {
        for path in ["/api", "/api/", "/api/x.json?to=../%2f", "/api/administrator", "/api/.well-known"] {
            assert_eq!(key_for(&format!("https://app.test{path}")).unwrap(), "short", "{path}");
        }
        assert_eq!(key_for("https://APP.test:443/api/admin/x").unwrap(), "long");
    }

    #[test]
    fn another_origin_or_a_path_that_could_leave_the_prefix_gets_none() {
        for origin in ["http://app.test", "http://app.test:443", "https://app.test:444", "https://app.test.other"] {
            assert_eq!(key_for(&format!("{origin}/api")), None, "{origin}");
        }
        let paths = r"/ /apix /API /api/.. /api/./x /api/%2E%2e/x /api/..;/x /api/a%2Fb /api/a\b /api/%5C /api/%252e";
        for path in paths.split(' ') {
            assert_eq!(key_for(&format!("https://app.test{path}")), None, "{path}");
        }
    }
}
