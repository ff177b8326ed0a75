//! Our own earlier routes, where they differ from the current ones: lists are plain arrays, and one body is lenient.

use fleetward_hub::Client;
use fleetward_store::{AlertRule, Silence};

use crate::http::prelude::*;
use crate::http::server::cookie::{CookieJar, WithCookie};
use crate::http::v1::channels::ChannelBody;
use crate::http::v1::tokens::PopoutToken;
use crate::http::v1::two_factor::OneTimeCode;

pub async fn alert_rules(hub: Arc<Hub>, caller: Caller) -> Json<Vec<AlertRule>> {
    Json(hub.alert_rules(&caller))
}

pub async fn silences(hub: Arc<Hub>, caller: Caller) -> Json<Vec<Silence>> {
    Json(hub.silences(&caller))
}

pub async fn channels(hub: Arc<Hub>, caller: Caller) -> ApiResult<Json<Vec<ChannelBody>>> {
    Ok(Json(ChannelBody::all(&hub, &caller).await?))
}

pub async fn popout_tokens(hub: Arc<Hub>, caller: Caller) -> Json<Vec<PopoutToken>> {
    Json(hub.popout_tokens(&caller).into_iter().map(Into::into).collect())
}

pub async fn finish_sso_with_code(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    Body(OneTimeCode { code }): Body<OneTimeCode>,
) -> ApiResult<WithCookie<NoContent>> {
    let session = hub.finish_sso_with_code(&jar.sso, &code.0, client).await?;
    jar.of_browser().set(&session, NoContent).await
}
