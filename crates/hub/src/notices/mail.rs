//! Sending by SMTP. A password never crosses a network in the clear.

use std::net::ToSocketAddrs;

use fleetward_store::{Addressing, Channel};
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::transport::smtp::Error as SmtpError;
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{Certificate, CertificateStore, SmtpConnection, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use rustls::RootCertStore;
use url::Url;

use super::Undelivered;
use super::network::{TIME_LIMIT, allowed};
use super::sealing::Destination;
use super::wording::Message;
use crate::outbound::ROOTS;

/// TLS from the first byte; STARTTLS if the server offers it; and never TLS.
pub(super) const SCHEMES: [&str; 3] = ["smtps", "smtp", "smtp+plain"];
const TEXT_LIMIT: usize = 200_000;

fn compose(addressing: &Addressing, message: &Message) -> Option<lettre::Message> {
    let from: Mailbox = addressing.from.as_ref()?.parse().ok()?;
    let id = format!("<{}@{}>", message.id(), from.email.domain());
    let mut mail = lettre::Message::builder().message_id(Some(id)).from(from).subject(message.title());
    for recipient in &addressing.to {
        mail = mail.to(recipient.parse().ok()?);
    }
    mail.header(ContentType::TEXT_PLAIN).body(message.text(TEXT_LIMIT, str::to_owned)).ok()
}

fn tls_for(host: &str) -> Result<TlsParameters, SmtpError> {
    let builder = TlsParameters::builder(host.to_owned()).certificate_store(CertificateStore::None);
    // One that rustls cannot use would fail them all.
    let usable = ROOTS.iter().filter(|root| RootCertStore::empty().add((*root).clone()).is_ok());
    let roots = usable.filter_map(|root| Certificate::from_der(root.to_vec()).ok());
    roots.fold(builder, |builder, root| builder.add_root_certificate(root)).build_rustls()
}

fn explain(error: SmtpError) -> Undelivered {
    match error.status() {
        Some(code) if code.to_string() == "535" => "the mail server refused the username or password".into(),
        Some(code) => format!("the mail server refused it with code {code}").into(),
        None if error.is_response() => "it did not answer in SMTP".into(),
        None => format!("cannot reach the mail server: {error}").into(),
    }
}

/// Each step blocks for up to [`TIME_LIMIT`].
pub(super) fn send(channel: &Channel, destination: Destination, message: &Message) -> Result<(), Undelivered> {
    let addressing = &channel.addressing;
    let mail = compose(addressing, message).ok_or("its sender or a recipient is not a mail address")?;
    let url = Url::parse(&destination.url).map_err(|_| "its address cannot be read")?;
    let (scheme, host) = (url.scheme(), url.host_str().unwrap_or_default().trim_matches(['[', ']']));
    let port = url.port().unwrap_or(if scheme == "smtps" { 465 } else { 25 });
    let addresses = (host, port).to_socket_addrs().and_then(|resolved| allowed(resolved, channel.may_reach_private));
    let addresses = addresses.map_err(|cause| format!("cannot reach it: {cause}"))?;

    let (name, tls) = (ClientId::default(), tls_for(host).map_err(explain)?);
    let wrapping = (scheme == "smtps").then_some(&tls);
    let mut connection =
        SmtpConnection::connect(&*addresses, Some(TIME_LIMIT), &name, wrapping, None).map_err(explain)?;
    if scheme == "smtp" && connection.can_starttls() {
        connection.starttls(&tls, &name).map_err(explain)?;
    }
    if let Some((username, password)) = addressing.username.clone().zip(destination.secret) {
        if !connection.is_encrypted() && !addresses.iter().all(|address| address.ip().is_loopback()) {
            return Err("the connection has no TLS, so the password was not sent".into());
        }
        connection
            .auth(&[Mechanism::Plain, Mechanism::Login], &Credentials::new(username, password))
            .map_err(explain)?;
    }
    connection.send(mail.envelope(), &mail.formatted()).map_err(explain)?;
    // The mail is accepted, however the goodbye goes.
    let _ = connection.quit();
    Ok(())
}
