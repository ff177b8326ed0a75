//! Gets the hub a certificate from an ACME CA such as Let's Encrypt, and renews it.

mod order;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fleetward_config::Settings;
use fleetward_hub::{Hub, HubCheck, Outbound};
use fleetward_store::AlertLevel;
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};
use url::{Host, Url};

use crate::certificate_check::Validity;
use crate::data_dir::DataDir;
use crate::http::{AcmeCertificates, Tls};

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
const FILE: &str = "acme.json";
/// The wait doubles from the first to the second. Let's Encrypt allows five failed validations an hour.
const FIRST_RETRY: Duration = Duration::from_mins(2);
const LONGEST_RETRY: Duration = Duration::from_hours(4);
/// A timer stands still while the machine sleeps, so the date is looked at this often.
const LONGEST_SLEEP: Duration = Duration::from_hours(1);
/// If the hub's clock is far ahead, every new certificate looks old.
const SHORTEST_SLEEP: Duration = Duration::from_secs(10);

pub struct AcmeOptions {
    pub domain: String,
    directory: String,
}

/// Kept across restarts, because CAs limit how often they issue.
#[derive(Default, Serialize, Deserialize)]
struct Saved {
    directory: String,
    account: Option<serde_json::Value>,
    certificate: Option<Issued>,
}

#[derive(Serialize, Deserialize)]
struct Issued {
    domain: String,
    chain_pem: String,
    key_pem: String,
}

/// People paste the hub's URL too.
fn parse_domain(text: &str) -> Result<String> {
    let name = text.trim_start_matches("https://").trim_end_matches(['/', '.']);
    let is_plain =
        |name: &String| name.contains('.') && name.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c));
    let domain = match Host::parse(name) {
        Ok(Host::Domain(domain)) => Some(domain).filter(is_plain),
        _ => None,
    };
    domain.with_context(|| format!("{text:?} is not one DNS name such as hub.example.com"))
}

fn parse_directory(text: &str) -> Result<String> {
    let url = Url::parse(text).ok().filter(|url| url.scheme() == "https");
    Ok(url.with_context(|| format!("expected an https:// address such as {LETS_ENCRYPT}"))?.into())
}

impl AcmeOptions {
    pub fn from_settings(settings: &Settings) -> Result<Option<Self>> {
        settings.require_with("acme_directory", "acme_domain")?;
        let Some(domain) = settings.parsed("acme_domain", parse_domain)? else { return Ok(None) };
        let sources = ["acme_domain", "tls_cert"].map(|name| settings.source(name)).join(" and ");
        ensure!(!settings.is_set("tls_cert"), "both {sources} are set; keep one");
        let directory = settings.parsed("acme_directory", parse_directory)?;
        Ok(Some(Self { domain, directory: directory.unwrap_or_else(|| LETS_ENCRYPT.to_owned()) }))
    }
}

pub struct Acme {
    options: AcmeOptions,
    data_dir: DataDir,
    outbound: Outbound,
    saved: Saved,
    certificates: Arc<AcmeCertificates>,
}

impl Acme {
    /// With the saved certificate, if it is from this CA and for this name. Any other is replaced.
    pub fn open(options: AcmeOptions, data_dir: &Path, outbound: Outbound) -> Self {
        let data_dir = DataDir::attach(data_dir);
        let saved = data_dir.read(FILE).and_then(|text| serde_json::from_str::<Saved>(&text).ok());
        let saved = saved.filter(|saved| saved.directory == options.directory);
        let saved = saved.unwrap_or_else(|| Saved { directory: options.directory.clone(), ..Saved::default() });
        let certificates = Arc::<AcmeCertificates>::default();
        if let Some(issued) = saved.certificate.as_ref().filter(|issued| issued.domain == options.domain)
            && let Err(error) = certificates.install(&issued.chain_pem, &issued.key_pem)
        {
            tracing::warn!("the certificate in {FILE} cannot be used, and will be replaced: {error:#}");
        }
        Self { options, data_dir, outbound, saved, certificates }
    }

    pub fn tls(&self) -> Tls {
        Tls::from_acme(self.certificates.clone())
    }

    pub async fn keep_renewing(mut self, hub: Arc<Hub>) {
        let mut retry_after = FIRST_RETRY;
        loop {
            let validity = Validity::of(&self.tls());
            validity.iter().for_each(|validity| hub.note_certificate_expiry(validity.until));
            let until_due = validity.as_ref().map_or(Duration::ZERO, |it| it.renew_at().since(Timestamp::now()));
            if !until_due.is_zero() {
                tokio::time::sleep(until_due.min(LONGEST_SLEEP)).await;
                continue;
            }
            let outcome = self.renew().await;
            self.certificates.withdraw_proof();
            let problem = outcome.err().map(|error| self.describe(&error, validity.as_ref(), retry_after));
            let pause = if problem.is_some() { retry_after } else { SHORTEST_SLEEP };
            retry_after = if problem.is_some() { LONGEST_RETRY.min(retry_after * 2) } else { FIRST_RETRY };
            hub.set_problem(HubCheck::Certificate, problem);
            tokio::time::sleep(pause).await;
        }
    }

    async fn renew(&mut self) -> Result<()> {
        let account = order::account(&self.outbound, &self.options.directory, &mut self.saved.account).await?;
        self.save()?;
        let ordered = order::certificate(&account, &self.options.domain, &self.certificates).await;
        if ordered.as_ref().is_err_and(order::is_account_gone) {
            self.saved.account = None;
        }
        let (chain_pem, key_pem) = ordered?;
        self.certificates.install(&chain_pem, &key_pem).context("the CA sent an unusable certificate")?;
        tracing::info!("got a TLS certificate for {}", self.options.domain);
        self.saved.certificate = Some(Issued { domain: self.options.domain.clone(), chain_pem, key_pem });
        self.save()
    }

    fn save(&self) -> Result<()> {
        self.data_dir.write(FILE, &serde_json::to_string(&self.saved)?)
    }

    fn describe(
        &self,
        error: &anyhow::Error,
        present: Option<&Validity>,
        retry_after: Duration,
    ) -> (AlertLevel, String) {
        let domain = &self.options.domain;
        let minutes = retry_after.as_secs() / 60;
        let valid_until = present.map(|validity| validity.until).filter(|until| *until > Timestamp::now());
        let (level, effect) = match valid_until {
            Some(until) => (AlertLevel::Warning, format!("The present one expires at {}", until.to_whole_seconds())),
            None => {
                (AlertLevel::Critical, "Until there is one, browsers and new agents will not trust the hub".to_owned())
            }
        };
        let message = format!(
            "Cannot get a TLS certificate for {domain}: {error:#}. {effect}. The CA must be able to reach the hub at \
             {domain} on port 443. The next attempt is in {minutes} minutes."
        );
        (level, message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_is_read_as_people_type_it_and_anything_else_is_refused() {
        for typed in ["hub.example.com", "Hub.Example.com.", "https://hub.example.com/"] {
            assert_eq!(parse_domain(typed).unwrap(), "hub.example.com");
        }
        assert_eq!(parse_domain("bücher.example").unwrap(), "xn--bcher-kva.example");
        for typed in
            ["hub", "*.example.com", "192.0.2.1", "a.example, b.example", "hub.example:8090", "hub.example/mon"]
        {
            assert!(parse_domain(typed).is_err(), "{typed}");
        }
    }
}
