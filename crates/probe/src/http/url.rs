//! http and https URLs, and where a redirect leads.

use http::Uri;

use crate::Host;

const MAX_URL_BYTES: usize = 8 << 10;

/// Its host and port are those of its [`Uri`], so that the rules and the request cannot disagree.
#[derive(Clone, Debug)]
pub struct Url {
    uri: Uri,
    host: Host,
    port: u16,
    is_https: bool,
}

impl Url {
    /// Drops the fragment. No error quotes the text.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.split('#').next().unwrap_or_default();
        if text.contains(|character: char| character.is_ascii_control()) {
            return Err("the URL holds a control character");
        }
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        let scheme = scheme.to_ascii_lowercase();
        let default_port = match scheme.as_str() {
            "https" => 443,
            "http" => 80,
            _ => return Err("expected a URL that starts with https:// or http://"),
        };
        let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        if authority.contains('@') {
            return Err("the URL must hold no user name or password");
        }
        let (host, port) = Host::with_port(authority, Some(default_port))?;
        let slash = if path.starts_with('/') { "" } else { "/" };
        let text = format!("{scheme}://{}{slash}{}", authority.to_ascii_lowercase(), escape(path.as_bytes()));
        if text.len() > MAX_URL_BYTES {
            return Err("the URL is longer than 8192 bytes");
        }
        let uri = text.parse().map_err(|_| "not a valid URL; an IPv6 address goes in brackets")?;
        Ok(Self { uri, host, port, is_https: default_port == 443 })
    }

    pub fn uri(&self) -> &Uri {
        &self.uri
    }

    pub fn host(&self) -> &Host {
        &self.host
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn is_https(&self) -> bool {
        self.is_https
    }

    /// Resolves a `Location` header, as RFC 3986 describes.
    pub(super) fn join(&self, location: &[u8]) -> Result<Self, &'static str> {
        let location = escape(location.trim_ascii());
        let location = location.split('#').next().unwrap_or_default();
        let scheme = self.uri.scheme_str().unwrap_or_default();
        let origin = self.origin();
        let path = self.uri.path();
        let has_scheme = location.split(['/', '?']).next().is_some_and(|start| start.contains(':'));
        let joined = Self::parse(&match location.as_bytes() {
            [] => return Ok(self.clone()),
            _ if has_scheme => location.to_owned(),
            [b'/', b'/', ..] => format!("{scheme}:{location}"),
            [b'/', ..] => format!("{origin}{location}"),
            [b'?', ..] => format!("{origin}{path}{location}"),
            _ => format!("{origin}{}/{location}", path.rsplit_once('/').unwrap_or_default().0),
        })?;
        let query = joined.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
        Self::parse(&format!("{}{}{query}", joined.origin(), without_dot_segments(joined.uri.path())))
    }

    fn origin(&self) -> String {
        let authority = self.uri.authority().map(|authority| authority.as_str()).unwrap_or_default();
        format!("{}://{authority}", self.uri.scheme_str().unwrap_or_default())
    }
}

/// Percent-encodes what may not be in a request line, as browsers do.
fn escape(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        if byte.is_ascii_graphic() && !b"\"<>`".contains(&byte) {
            text.push(byte.into());
        } else {
            text += &format!("%{byte:02X}");
        }
    }
    text
}

fn without_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn join(location: &[u8]) -> Result<Url, &'static str> {
        Url::parse("http://a.test:81/b/c?q#part").unwrap().join(location)
    }

    #[test]
    fn a_location_is_resolved_against_the_request() {
        for (location, expected) in [
            ("HTTPS://Other.test", "https://other.test/"),
            ("//other.test?x", "http://other.test/?x"),
            ("/x y/é#part", "http://a.test:81/x%20y/%C3%A9"),
            ("d?to=http://x/../y", "http://a.test:81/b/d?to=http://x/../y"),
            ("../../../d/.", "http://a.test:81/d/"),
            ("?r", "http://a.test:81/b/c?r"),
            ("", "http://a.test:81/b/c?q"),
        ] {
            assert_eq!(join(location.as_bytes()).unwrap().uri.to_string(), expected);
        }
        for location in ["ftp://a.test/", "mailto:a", "http://user@a.test/", "http://127.1/", "http://a.test\\.b.test"]
        {
            assert!(join(location.as_bytes()).is_err(), "{location}");
        }
    }

    proptest! {
        #[test]
        fn the_uri_names_the_host_that_is_contacted(location in r"(http:|//|\[::1\]|[a-b1:/@?#.\\%\[\] é]){0,12}") {
            if let Ok(url) = join(location.as_bytes()) {
                prop_assert_eq!(Host::parse(url.uri.host().unwrap()), Ok(url.host));
                prop_assert_eq!(url.uri.port_u16().unwrap_or(80), url.port);
            }
        }
    }
}
