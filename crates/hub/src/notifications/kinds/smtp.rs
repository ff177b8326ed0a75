//! Sending by SMTP. A password never crosses a network in the clear, and a bad recipient costs only itself.

mod login;

use std::error::Error as _;
use std::net::ToSocketAddrs;

use lettre::Address;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, MIME_VERSION_1_0};
use lettre::transport::smtp::Error as SmtpError;
use lettre::transport::smtp::client::{Certificate, CertificateStore, SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailParameter};
use url::{Host, Url};

use self::login::{Account, Login, OAuthClient};
use super::super::TIMEOUT;
use super::prelude::*;
use crate::outbound::addresses::allowed;
use crate::outbound::{Outbound, explain_tls, quote};

const MAX_TEXT_BYTES: usize = 200_000;
const RECIPIENTS_NAMED: usize = 5;
const INVALID_MAILBOX: &str = "its sender or a recipient is not a mail address";

pub(crate) struct Smtp {
    url: Url,
    from: Mailbox,
    /// Each as it was entered, and parsed.
    to: Vec<(String, Mailbox)>,
    account: Option<Account>,
}

const fn field(name: ChannelFieldName, label: &'static str, required: bool) -> ChannelField {
    ChannelField { name, label, hint: None, required }
}

impl Kind for Smtp {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Password", required: false }),
        fields: &[
            field(ChannelFieldName::From, "From", true),
            field(ChannelFieldName::To, "To", true),
            field(ChannelFieldName::Username, "Username", false),
        ],
        ..ChannelForm::new(
            "Email",
            "smtp://mail.example.com:587",
            "smtp:// uses STARTTLS. Use smtps:// for port 465. For Microsoft 365, add ?tenant=…&client_id=….",
        )
    };
    /// TLS from the first byte; STARTTLS if the server offers it; and never TLS.
    const SCHEMES: &[&str] = &["smtps", "smtp", "smtp+plain"];

    fn check_url(url: &Url) -> Result<()> {
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Error::invalid("url must hold no login: give it as username and secret"));
        }
        OAuthClient::of(url).map(drop).map_err(Error::invalid)
    }

    fn check_addressing(Addressing { from, to, .. }: &Addressing) -> Result<()> {
        let mut mailboxes = from.iter().map(|it| ("from", it)).chain(to.iter().map(|it| ("to", it)));
        match mailboxes.find(|(_, text)| text.contains(char::is_control) || text.parse::<Mailbox>().is_err()) {
            Some((field, text)) => Err(Error::invalid(format!("{field}: {text:?} is not a mail address"))),
            None => Ok(()),
        }
    }

    fn parse(destination: Destination, addressing: &Addressing) -> Result<Self, Undelivered> {
        let url = destination.parsed_url()?;
        let from = addressing.from.as_ref().and_then(|from| from.parse().ok()).ok_or(INVALID_MAILBOX)?;
        let to = addressing.to.iter().map(|entered| Some((entered.clone(), entered.parse().ok()?)));
        let account = match addressing.username.clone().zip(destination.secret) {
            Some((username, secret)) => Some(Account { username, secret, oauth: OAuthClient::of(&url)? }),
            None => None,
        };
        Ok(Self { url, from, to: to.collect::<Option<_>>().ok_or(INVALID_MAILBOX)?, account })
    }

    /// Each step blocks for up to [`TIMEOUT`].
    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let content = self.compose(message).ok_or(INVALID_MAILBOX)?;
        let login = self.account.as_ref().map(|account| account.login(client)).transpose()?;
        let secrets: Vec<_> = login.iter().map(|login| login.secret.clone()).collect();
        let explain = |error: SmtpError| explain(&error, &secrets);

        let scheme = self.url.scheme();
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = self.url.port().unwrap_or(if scheme == "smtps" { 465 } else { 25 });
        let addresses = (host, port).to_socket_addrs().and_then(|resolved| allowed(resolved, client.may_reach_private));
        let addresses = addresses.map_err(|cause| format!("cannot reach it: {cause}"))?;
        let name = own_name(&message.hub_url, &self.from.email);
        let tls = tls_for(&client.outbound, host).map_err(explain)?;
        let wrapping = (scheme == "smtps").then_some(&tls);
        let mut connection =
            SmtpConnection::connect(&*addresses, Some(TIMEOUT), &name, wrapping, None).map_err(explain)?;
        if scheme == "smtp" && connection.can_starttls() {
            connection.starttls(&tls, &name).map_err(explain)?;
        }
        if let Some(Login { mechanisms, credentials, .. }) = &login {
            if !connection.is_encrypted() && !addresses.iter().all(|address| address.ip().is_loopback()) {
                return Err("the connection has no TLS, so the password was not sent".into());
            }
            connection.auth(mechanisms, credentials).map_err(explain)?;
        }
        let outcome = self.transmit(&mut connection, &content, &secrets);
        // The mail is accepted or not, whatever becomes of QUIT.
        let _ = connection.quit();
        Ok(outcome?)
    }
}

/// Relays such as Google's refuse a greeting that is no full domain name.
fn own_name(hub_url: &str, from: &Address) -> ClientId {
    let is_full = |name: &String| name.contains('.') && !name.ends_with(".localhost");
    let domain = |host: Host| if let Host::Domain(name) = host { Some(name) } else { None };
    let public = Url::parse(hub_url).ok().and_then(|url| domain(url.host()?.to_owned())).filter(is_full);
    public.or_else(|| domain(Host::parse(from.domain()).ok()?)).map_or_else(ClientId::default, ClientId::Domain)
}

fn tls_for(outbound: &Outbound, host: &str) -> Result<TlsParameters, SmtpError> {
    let builder = TlsParameters::builder(host.to_owned()).certificate_store(CertificateStore::None);
    let roots = outbound.roots().filter_map(|root| Certificate::from_der(root.to_vec()).ok());
    roots.fold(builder, |builder, root| builder.add_root_certificate(root)).build_rustls()
}

/// Such as `550 5.1.1 No such user`.
fn reply_in(error: &SmtpError, secrets: &[String]) -> Option<String> {
    let words = error.source().map(ToString::to_string).unwrap_or_default();
    Some(quote(&format!("{} {words}", error.status()?), secrets))
}

fn explain(error: &SmtpError, secrets: &[String]) -> String {
    match reply_in(error, secrets) {
        Some(reply) if reply.starts_with("535") => format!("the mail server refused the username or password: {reply}"),
        Some(reply) => format!("the mail server refused it with code {reply}"),
        None if error.is_response() => "it did not respond in SMTP".to_owned(),
        None => format!("cannot reach the mail server: {}", explain_tls(&error.to_string())),
    }
}

impl Smtp {
    fn compose(&self, message: &Message) -> Option<Vec<u8>> {
        let id = format!("<{}@{}>", message.id(), self.from.email.domain());
        let mail = lettre::Message::builder().message_id(Some(id)).from(self.from.clone()).subject(message.title());
        let mail = self.to.iter().fold(mail, |mail, (_, recipient)| mail.to(recipient.clone()));
        let mail = mail.header(MIME_VERSION_1_0).header(ContentType::TEXT_PLAIN);
        Some(mail.body(message.text(MAX_TEXT_BYTES, str::to_owned)).ok()?.formatted())
    }

    /// The library's own way stops at the first recipient that is rejected.
    fn transmit(
        &self,
        connection: &mut SmtpConnection,
        content: &[u8],
        secrets: &[String],
    ) -> Result<Delivered, String> {
        let explain = |error: SmtpError| explain(&error, secrets);
        let has_utf8 = !content.is_ascii() && connection.server_info().supports_feature(Extension::SmtpUtfEight);
        let options = Vec::from_iter(has_utf8.then_some(MailParameter::SmtpUtfEight));
        connection.command(Mail::new(Some(self.from.email.clone()), options)).map_err(explain)?;
        let mut rejections = Vec::new();
        let mut deferred = Vec::new();
        for (entered, Mailbox { email: address, .. }) in &self.to {
            let Err(error) = connection.command(Rcpt::new(address.clone(), Vec::new())) else { continue };
            let reply = reply_in(&error, secrets).ok_or_else(|| self::explain(&error, secrets))?;
            let verb = if error.is_transient() { "deferred" } else { "refused" };
            rejections.push(format!("the mail server {verb} {address}: {reply}"));
            deferred.extend(error.is_transient().then(|| entered.clone()));
        }
        let partial_failure = rejections[..rejections.len().min(RECIPIENTS_NAMED)].join("; ");
        if rejections.len() == self.to.len() {
            return Err(partial_failure);
        }
        connection.command(Data).map_err(explain)?;
        connection.message(content).map_err(explain)?;
        let partial_failure =
            (!rejections.is_empty()).then(|| format!("{partial_failure}. The other recipients got it"));
        Ok(Delivered { partial_failure, deferred, ..Delivered::default() })
    }
}
