//! Notification channels.

use axum::http::StatusCode;
use fleetward_access::{ChannelId, Selector};
use fleetward_hub::{ChannelEdit, ChannelExtras, ChannelView, ContentType};
use fleetward_store::{AlertLevel, Channel, ChannelKind, QuietHours};

use super::paging::{Page, Paging};
use crate::http::prelude::*;
use crate::http::server::own_url::OwnUrl;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Channel")]
pub struct ChannelBody {
    id: ChannelId,
    #[serde(rename = "type")]
    kind: ChannelKind,
    name: String,
    enabled: bool,
    selector: Selector,
    min_level: AlertLevel,
    rule_ids: Vec<String>,
    remind_every_seconds: Option<u32>,
    escalate_after_seconds: Option<u32>,
    quiet_hours: Option<QuietHours>,
    /// Without its path, which is often a secret.
    url: String,
    has_secret: bool,
    from: Option<String>,
    to: Vec<String>,
    username: Option<String>,
    chat_id: Option<String>,
    /// What the body template produces. Null if the channel has none.
    content_type: Option<ContentType>,
    /// The body template. It may hold a key, so it is null for a token and for anyone but an owner.
    template: Option<String>,
    /// Notifications that are waiting to be sent.
    waiting: i64,
    failing_since: Option<Timestamp>,
    failure: Option<String>,
    created_at: Timestamp,
}

impl ChannelBody {
    pub async fn all(hub: &Hub, caller: &Caller) -> ApiResult<Vec<Self>> {
        Ok(hub.channels(caller).await?.into_iter().map(|view| Self::new(hub, caller, view)).collect())
    }

    fn new(hub: &Hub, caller: &Caller, view: ChannelView) -> Self {
        let template = hub.channel_template(caller, &view.channel);
        let channel = Channel::clone(&view.channel);
        Self {
            id: channel.id,
            kind: channel.kind,
            name: channel.name,
            enabled: channel.enabled,
            selector: channel.selector,
            min_level: channel.min_level,
            rule_ids: channel.routing.rule_ids,
            remind_every_seconds: channel.routing.remind_every_seconds,
            escalate_after_seconds: channel.routing.escalate_after_seconds,
            quiet_hours: channel.routing.quiet_hours,
            url: channel.shown_url,
            has_secret: channel.has_secret,
            from: channel.addressing.from,
            to: channel.addressing.to,
            username: channel.addressing.username,
            chat_id: channel.addressing.chat_id,
            content_type: template.as_ref().map(|template| template.content_type),
            template: template.and_then(|template| template.source),
            waiting: view.waiting,
            failing_since: view.fault.as_ref().map(|failure| failure.since),
            failure: view.fault.map(|failure| failure.message),
            created_at: channel.created_at,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a mail address or a list of them")]
enum Recipients {
    One(String),
    Many(Vec<String>),
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number or a name")]
enum ChatId {
    Number(i64),
    Name(String),
}

/// In an edit, an absent field is unchanged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChannelFields {
    #[serde(rename = "type")]
    kind: Option<ChannelKind>,
    name: Option<String>,
    enabled: Option<bool>,
    selector: Option<Selector>,
    min_level: Option<AlertLevel>,
    /// Only the alerts of these rules. `security` stands for those that have no rule. Empty is all alerts.
    rule_ids: Option<Vec<String>>,
    /// Repeats an alert until it is acknowledged or ends. Null turns that off.
    #[serde(default, deserialize_with = "nullable")]
    remind_every_seconds: Option<Option<u32>>,
    /// The channel gets an alert only if nobody has acknowledged it after this long. Null turns that off.
    #[serde(default, deserialize_with = "nullable")]
    escalate_after_seconds: Option<Option<u32>>,
    /// Null removes them.
    #[serde(default, deserialize_with = "nullable")]
    quiet_hours: Option<Option<QuietHours>>,
    url: Option<Secret>,
    /// A webhook's signing key, a mail password, a service's token or key, or Apprise URLs. Empty or null removes it.
    #[serde(default, deserialize_with = "nullable", alias = "password", alias = "token")]
    secret: Option<Option<Secret>>,
    from: Option<String>,
    to: Option<Recipients>,
    username: Option<String>,
    /// A Telegram chat or a Matrix room ID. For a Telegram topic, add `:` and its number.
    chat_id: Option<ChatId>,
    /// Pushover's user or group key. It is never returned.
    user_key: Option<Secret>,
    /// A webhook's body template. Empty or null removes it, and so does a new `url` that comes without it.
    #[serde(default, deserialize_with = "nullable")]
    template: Option<Option<Secret>>,
    /// What the template produces, which decides how values are escaped. JSON by default.
    content_type: Option<ContentType>,
}

impl ChannelFields {
    pub fn into_edit(self, OwnUrl(hub_url): OwnUrl) -> (ChannelEdit, ChannelExtras) {
        let or_empty = |secret: Option<Secret>| secret.map_or_else(|| String::new().into(), |secret| secret.0);
        let mut extras = ChannelExtras::default();
        extras.user_key = self.user_key.map(|key| key.0);
        extras.template = self.template.map(or_empty);
        extras.content_type = self.content_type;
        extras.routing.rule_ids = self.rule_ids;
        extras.routing.remind_every_seconds = self.remind_every_seconds;
        extras.routing.escalate_after_seconds = self.escalate_after_seconds;
        extras.routing.quiet_hours = self.quiet_hours;
        let edit = ChannelEdit {
            kind: self.kind,
            name: self.name,
            enabled: self.enabled,
            selector: self.selector,
            min_level: self.min_level,
            url: self.url.map(|url| url.0),
            secret: self.secret.map(or_empty),
            from: self.from,
            to: self.to.map(|to| match to {
                Recipients::One(list) => list.split([',', ';']).map(str::to_owned).collect(),
                Recipients::Many(addresses) => addresses,
            }),
            username: self.username,
            chat_id: self.chat_id.map(|id| match id {
                ChatId::Number(number) => number.to_string(),
                ChatId::Name(name) => name,
            }),
            hub_url,
        };
        (edit, extras)
    }
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<ChannelBody>>> {
    paging.of(ChannelBody::all(&hub, &caller).await?)
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    own_url: OwnUrl,
    Body(body): Body<ChannelFields>,
) -> ApiResult<Created<ChannelBody>> {
    let (edit, extras) = body.into_edit(own_url);
    let view = hub.create_channel_with(&caller, edit, extras).await?;
    Ok(Created(ChannelBody::new(&hub, &caller, view)))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    own_url: OwnUrl,
    Path(id): Path<ChannelId>,
    Body(body): Body<ChannelFields>,
) -> ApiResult<Json<ChannelBody>> {
    let (edit, extras) = body.into_edit(own_url);
    let view = hub.edit_channel_with(&caller, id, edit, extras).await?;
    Ok(Json(ChannelBody::new(&hub, &caller, view)))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<ChannelId>) -> ApiResult<NoContent> {
    hub.delete_channel(&caller, id).await?;
    Ok(NoContent)
}

pub async fn test(hub: Arc<Hub>, caller: Caller, Path(id): Path<ChannelId>) -> ApiResult<NoContent> {
    let failed = |reason| ApiError::new(StatusCode::BAD_GATEWAY, "NOT_DELIVERED", format!("the test failed: {reason}"));
    hub.test_channel(&caller, id).await?.map_or(Ok(NoContent), |reason| Err(failed(reason)))
}
