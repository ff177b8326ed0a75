//! Sending by SMTP. A password never crosses a network in the clear, and a bad recipient costs only itself.

use std::error::Error as _;
use std::net::ToSocketAddrs;

use fleetward_store::{Addressing, Channel};
use lettre::Address;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, MIME_VERSION_1_0};
use lettre::transport::smtp::Error as SmtpError;
use lettre::transport::smtp::client::{Certificate, CertificateStore, SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailParameter};
use url::{Host, Url};

use super::mail_login::{Login, login};
use super::sealing::Destination;
use super::wording::Message;
use super::{Delivered, TIMEOUT, Undelivered};
use crate::Outbound;
use crate::outbound::addresses::allowed;
use crate::outbound::{explain_tls, quote};

/// TLS from the first byte; STARTTLS if the server offers it; and never TLS.
pub(super) const SCHEMES: [&str; 3] = ["smtps", "smtp", "smtp+plain"];
const TEXT_LIMIT: usize = 200_000;
const RECIPIENTS_NAMED: usize = 5;

struct Letter<'a> {
    from: Address,
    /// Each as it was entered, and its bare address.
    to: Vec<(&'a String, Address)>,
    content: Vec<u8>,
}

fn compose<'a>(addressing: &'a Addressing, message: &Message) -> Option<Letter<'a>> {
    let from: Mailbox = addressing.from.as_ref()?.parse().ok()?;
    let id = format!("<{}@{}>", message.id(), from.email.domain());
    let mut mail = lettre::Message::builder().message_id(Some(id)).from(from.clone()).subject(message.title());
    let mut to = Vec::new();
    for entered in &addressing.to {
        let recipient: Mailbox = entered.parse().ok()?;
        to.push((entered, recipient.email.clone()));
        mail = mail.to(recipient);
    }
    let mail = mail.header(MIME_VERSION_1_0).header(ContentType::TEXT_PLAIN);
    Some(Letter { from: from.email, to, content: mail.body(message.text(TEXT_LIMIT, str::to_owned)).ok()?.formatted() })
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
        None if error.is_response() => "it did not answer in SMTP".to_owned(),
        None => format!("cannot reach the mail server: {}", explain_tls(&error.to_string())),
    }
}

/// Each step blocks for up to [`TIMEOUT`].
pub(super) fn send(
    outbound: &Outbound,
    channel: &Channel,
    destination: &Destination,
    message: &Message,
) -> Result<Delivered, Undelivered> {
    let letter = compose(&channel.addressing, message).ok_or("its sender or a recipient is not a mail address")?;
    let url = Url::parse(&destination.url).map_err(|_| "its address cannot be read")?;
    let login = login(outbound, channel, &url, destination.secret.as_deref())?;
    let secrets: Vec<_> = login.iter().map(|login| login.secret.clone()).collect();
    let explain = |error: SmtpError| explain(&error, &secrets);

    let scheme = url.scheme();
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let port = url.port().unwrap_or(if scheme == "smtps" { 465 } else { 25 });
    let addresses = (host, port).to_socket_addrs().and_then(|resolved| allowed(resolved, channel.may_reach_private));
    let addresses = addresses.map_err(|cause| format!("cannot reach it: {cause}"))?;
    let name = own_name(&message.hub_url, &letter.from);
    let tls = tls_for(outbound, host).map_err(explain)?;
    let wrapping = (scheme == "smtps").then_some(&tls);
    let mut connection = SmtpConnection::connect(&*addresses, Some(TIMEOUT), &name, wrapping, None).map_err(explain)?;
    if scheme == "smtp" && connection.can_starttls() {
        connection.starttls(&tls, &name).map_err(explain)?;
    }
    if let Some(Login { mechanisms, credentials, .. }) = &login {
        if !connection.is_encrypted() && !addresses.iter().all(|address| address.ip().is_loopback()) {
            return Err("the connection has no TLS, so the password was not sent".into());
        }
        connection.auth(mechanisms, credentials).map_err(explain)?;
    }
    let outcome = hand_over(&mut connection, &letter, &secrets);
    // The mail is accepted or not, however the goodbye goes.
    let _ = connection.quit();
    Ok(outcome?)
}

/// The library's own way ends at the first recipient that is refused.
fn hand_over(connection: &mut SmtpConnection, letter: &Letter, secrets: &[String]) -> Result<Delivered, String> {
    let explain = |error: SmtpError| explain(&error, secrets);
    let has_utf8 = !letter.content.is_ascii() && connection.server_info().supports_feature(Extension::SmtpUtfEight);
    let options = Vec::from_iter(has_utf8.then_some(MailParameter::SmtpUtfEight));
    connection.command(Mail::new(Some(letter.from.clone()), options)).map_err(explain)?;
    let mut refusals = Vec::new();
    let mut deferred = Vec::new();
    for (entered, address) in &letter.to {
        let Err(error) = connection.command(Rcpt::new(address.clone(), Vec::new())) else { continue };
        let reply = reply_in(&error, secrets).ok_or_else(|| self::explain(&error, secrets))?;
        let verb = if error.is_transient() { "deferred" } else { "refused" };
        refusals.push(format!("the mail server {verb} {address}: {reply}"));
        deferred.extend(error.is_transient().then(|| (*entered).clone()));
    }
    let complaint = refusals[..refusals.len().min(RECIPIENTS_NAMED)].join("; ");
    if refusals.len() == letter.to.len() {
        return Err(complaint);
    }
    connection.command(Data).map_err(explain)?;
    connection.message(&letter.content).map_err(explain)?;
    let complaint = (!refusals.is_empty()).then(|| format!("{complaint}. The other recipients got it"));
    Ok(Delivered { complaint, deferred, ..Delivered::default() })
}
