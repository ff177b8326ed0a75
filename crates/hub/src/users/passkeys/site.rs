//! A passkey belongs to a host name, and browsers offer one only on a secure page.

use url::{Host, Url};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use crate::{Error, Result};

/// Where the browser is.
pub struct PasskeySite {
    public_url: Option<Url>,
    asked_url: Option<Url>,
}

fn unavailable(why: String) -> Error {
    Error::conflict("PASSKEYS_UNAVAILABLE", why)
}

fn origin_of(url: &Url) -> String {
    url.origin().ascii_serialization()
}

impl PasskeySite {
    /// `asked_url` is the sender's word, so no assertion is ever checked against it.
    pub fn new(public_url: Option<Url>, asked_url: Option<Url>) -> Self {
        Self { public_url, asked_url }
    }

    /// The origin for a new passkey or challenge. The error says why the browser would refuse.
    pub(super) fn usable_origin(&self) -> Result<String> {
        let url = self.public_url.as_ref().or(self.asked_url.as_ref());
        let url = url.ok_or_else(|| unavailable("Passkeys need the hub's option public_url.".to_owned()))?;
        let origin = origin_of(url);
        let why = match url.host() {
            Some(Host::Domain(name)) if url.scheme() != "https" && !is_local(name) => {
                format!("Passkeys need HTTPS, and this hub is at {origin}. Give it a certificate or an HTTPS proxy.")
            }
            Some(Host::Domain(_)) if self.asked_url.as_ref().is_some_and(|asked| origin_of(asked) != origin) => {
                format!("Passkeys work only at the hub's public address. Open {url} to use them.")
            }
            Some(Host::Domain(_)) => return Ok(origin),
            _ => format!(
                "Passkeys need a host name, and this hub is at the IP address {origin}. \
                 Open it under a name with HTTPS, or as localhost."
            ),
        };
        Err(unavailable(why))
    }

    /// The one origin that an assertion may name. Another port of the same host can ask for the same passkey.
    pub(super) fn expected_origin(&self, added_at: &str) -> String {
        self.public_url.as_ref().map_or_else(|| added_at.to_owned(), origin_of)
    }
}

fn is_local(name: &str) -> bool {
    name == "localhost" || name.ends_with(".localhost")
}

pub(super) fn relying_party(origin: &str) -> Result<Webauthn> {
    let built = Url::parse(origin).ok().and_then(|url| {
        let builder = WebauthnBuilder::new(url.domain()?, &url).ok()?;
        builder.rp_name("Fleetward").build().ok()
    });
    built.ok_or_else(|| unavailable(format!("Passkeys cannot work at {origin}.")))
}
