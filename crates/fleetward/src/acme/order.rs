//! The conversation with the CA (RFC 8555), through the hub's one outbound client.

use std::pin::Pin;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use axum::body::Bytes;
use axum::http::Request;
use fleetward_hub::Outbound;
use http_body_util::{BodyExt, Full};
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, Error, HttpClient, Identifier, NewAccount,
    NewOrder, Order, OrderStatus, RetryPolicy,
};
use serde_json::Value;

use crate::http::AcmeCertificates;

const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_mins(2));
const ACCOUNT_GONE: &str = "urn:ietf:params:acme:error:accountDoesNotExist";

struct Client(Outbound);

impl HttpClient for Client {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, Error>> + Send>> {
        let outbound = self.0.clone();
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let Ok(body) = body.collect().await;
            let request = Request::from_parts(head, body.to_bytes().to_vec());
            let sent = tokio::task::spawn_blocking(move || outbound.exchange(&request)).await;
            let response = sent.map_err(|crash| crash.to_string()).flatten();
            let response = response.map_err(|cause| Error::Other(format!("cannot reach the CA: {cause}").into()))?;
            Ok(response.map(|body| Full::new(Bytes::from(body))).into())
        })
    }
}

/// The saved account, or else a new one, which it puts in `saved`.
pub async fn account(outbound: &Outbound, directory: &str, saved: &mut Option<Value>) -> Result<Account> {
    let builder = Account::builder_with_http(Box::new(Client(outbound.clone())));
    if let Some(credentials) = saved.clone().and_then(|saved| serde_json::from_value(saved).ok()) {
        return Ok(builder.from_credentials(credentials).await?);
    }
    let wanted = NewAccount { contact: &[], terms_of_service_agreed: true, only_return_existing: false };
    let (account, credentials) = builder.create(&wanted, directory.to_owned(), None).await?;
    *saved = Some(serde_json::to_value(credentials)?);
    Ok(account)
}

pub fn is_account_gone(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Error::Api(problem)) if problem.r#type.as_deref() == Some(ACCOUNT_GONE))
}

/// The chain and its key, in PEM.
pub async fn certificate(account: &Account, domain: &str, port: &AcmeCertificates) -> Result<(String, String)> {
    let mut order = account.new_order(&NewOrder::new(&[Identifier::Dns(domain.to_owned())])).await?;
    let mut authorizations = order.authorizations();
    while let Some(authorization) = authorizations.next().await {
        let mut authorization = authorization?;
        if authorization.status == AuthorizationStatus::Valid {
            continue;
        }
        let challenge = authorization.challenge(ChallengeType::TlsAlpn01);
        let mut challenge = challenge.context("the CA does not offer the tls-alpn-01 challenge")?;
        port.offer_proof(domain, challenge.key_authorization().digest().as_ref())?;
        challenge.set_ready().await?;
    }
    if order.poll_ready(&POLLING).await? != OrderStatus::Ready {
        bail!(reason_for_refusal(&mut order).await.unwrap_or_else(|| anyhow!("the CA refused, and gave no reason")));
    }
    let key_pem = order.finalize().await?;
    Ok((order.poll_certificate(&POLLING).await?, key_pem))
}

/// Let's Encrypt puts it in the challenge, and not in the order.
async fn reason_for_refusal(order: &mut Order) -> Option<anyhow::Error> {
    let mut authorizations = order.authorizations();
    let mut authorization = authorizations.next().await?.ok()?;
    let challenges = &authorization.refresh().await.ok()?.challenges;
    challenges.iter().find_map(|challenge| challenge.error.clone()).map(Into::into)
}
