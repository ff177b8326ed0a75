//! Logging in to a mail server: with a password, or with XOAUTH2 and a client's own credentials, as Microsoft 365 wants.

use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use url::Url;

use super::Client;
use crate::outbound::{Request, encode_form};

const MICROSOFT_SCOPE: &str = "https://outlook.office365.com/.default";
const USAGE: &str = "a mail server's url takes only client_id, with tenant or token_url, and scope";

/// From the query of the channel's address, so that the client secret is cleared when any of it changes.
pub(super) struct OAuthClient {
    token_url: String,
    client_id: String,
    scope: String,
}

pub(super) struct Account {
    pub username: String,
    /// The password, or the OAuth client's secret.
    pub secret: String,
    pub oauth: Option<OAuthClient>,
}

pub(super) struct Login {
    pub mechanisms: &'static [Mechanism],
    pub credentials: Credentials,
    /// The password or the access token.
    pub secret: String,
}

impl OAuthClient {
    pub fn of(url: &Url) -> Result<Option<Self>, &'static str> {
        let value = |name: &str| url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned());
        let is_name = |tenant: &String| tenant.chars().all(|c| c.is_ascii_alphanumeric() || ".-".contains(c));
        let microsoft = |tenant| format!("https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token");
        let token_url = value("token_url").or_else(|| value("tenant").filter(is_name).map(microsoft));
        let (token_url, client_id) = match (token_url, value("client_id")) {
            (Some(token_url), Some(client_id)) => (token_url, client_id),
            (None, None) if value("tenant").is_none() => return Ok(None),
            _ => return Err(USAGE),
        };
        let is_loopback = |url: &Url| matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
        if !Url::parse(&token_url)
            .is_ok_and(|url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(&url)))
        {
            return Err("token_url must be an https:// address");
        }
        Ok(Some(Self { token_url, client_id, scope: value("scope").unwrap_or_else(|| MICROSOFT_SCOPE.to_owned()) }))
    }

    fn access_token(&self, client: &Client, client_secret: &str) -> Result<String, String> {
        let form = encode_form([
            ("grant_type", "client_credentials"),
            ("client_id", &self.client_id),
            ("client_secret", client_secret),
            ("scope", &self.scope),
        ]);
        let request = Request::form(&self.token_url, &form).hiding([client_secret]);
        let response = client.outbound.send(request, client.limits())?;
        response.json()["access_token"].as_str().map(str::to_owned).ok_or_else(|| response.error_text())
    }
}

impl Account {
    pub fn login(&self, client: &Client) -> Result<Login, String> {
        let (mechanisms, secret): (&[_], _) = match &self.oauth {
            Some(oauth) => {
                let token = oauth.access_token(client, &self.secret);
                (&[Mechanism::Xoauth2], token.map_err(|why| format!("the token endpoint gave no token: {why}"))?)
            }
            None => (&[Mechanism::Plain, Mechanism::Login], self.secret.clone()),
        };
        Ok(Login { mechanisms, credentials: Credentials::new(self.username.clone(), secret.clone()), secret })
    }
}
