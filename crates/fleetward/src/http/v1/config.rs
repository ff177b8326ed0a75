//! Configuration as code. The command line's `export` and `apply` use these bodies, with or without HTTP.

use std::borrow::Cow;

use fleetward_access::CheckId;
use fleetward_hub::{
    ConfigAction, ConfigChange, ConfigSection, Desired, DesiredConfig, DesiredItem, DesiredPage, Error, ExportedConfig,
    FieldChange, Fields, MonitorName, StatusPageEdit,
};
use schemars::{Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::alert_rules::RuleFields;
use super::channels::ChannelFields;
use super::checks::{CheckFields, ping_url};
use super::trust_rules::TrustRuleFields;
use crate::http::prelude::*;
use crate::http::server::body::parse_json;
use crate::http::server::own_url::OwnUrl;

/// What an export says of a channel's secrets.
pub const KEPT_SECRETS: &str = "kept_secrets";

/// The fields of the route that creates a `T`, and an id. They are read later, so that an error names its item.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Item<T>(Fields, #[serde(skip)] std::marker::PhantomData<T>);

impl<T: JsonSchema> JsonSchema for Item<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("{}InConfig", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = T::json_schema(generator);
        let id = json!({ "type": "string", "description": "A rule's id is yours to choose. Others need one only if they share a name." });
        schema.ensure_object()["properties"]["id"] = id;
        schema.remove("description");
        schema
    }
}

impl<T: DeserializeOwned> Item<T> {
    fn read<U>(self, convert: impl Fn(T) -> Result<U, Error>) -> ApiResult<Desired<U>> {
        let mut fields = self.0;
        fields.remove(KEPT_SECRETS);
        let id = match fields.remove("id") {
            None | Some(Value::Null) => None,
            Some(Value::String(id)) => Some(id),
            Some(_) => return Err(ApiError::invalid("id: wrong type, expected a string")),
        };
        Ok(Desired { id, fields: convert(parse_json(&json!(fields).to_string())?)? })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StatusPageInConfig {
    /// Made from the title by default. It is what the page is known by.
    slug: Option<String>,
    title: Option<String>,
    description: Option<String>,
    public: Option<bool>,
    items: Option<Vec<StatusItemInConfig>>,
}

/// Give one of `host`, `check` and `check_id`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StatusItemInConfig {
    /// What visitors see.
    name: String,
    host: Option<String>,
    check: Option<String>,
    /// For a check that shares its name.
    check_id: Option<CheckId>,
}

impl StatusPageInConfig {
    fn read(self) -> ApiResult<DesiredPage> {
        let item = |(index, item): (usize, StatusItemInConfig)| {
            let monitor = match (item.host, item.check, item.check_id) {
                (Some(host), None, None) => MonitorName::Host(host),
                (None, Some(check), None) => MonitorName::Check(check),
                (None, None, Some(id)) => MonitorName::CheckId(id),
                _ => return Err(ApiError::invalid(format!("items[{index}]: give either host or check"))),
            };
            Ok(DesiredItem { monitor, name: item.name })
        };
        let mut edit = StatusPageEdit::default();
        edit.slug = self.slug;
        edit.title = self.title;
        edit.description = self.description;
        edit.is_public = self.public;
        let items = self.items.unwrap_or_default().into_iter().enumerate().map(item).collect::<ApiResult<_>>()?;
        Ok(DesiredPage { edit, items })
    }
}

/// A section that is absent is left as it is. Within an item, an absent field gets its default, but secrets are kept.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ConfigDocument {
    rules: Option<Vec<Item<RuleFields>>>,
    channels: Option<Vec<Item<ChannelFields>>>,
    checks: Option<Vec<Item<CheckFields>>>,
    status_pages: Option<Vec<StatusPageInConfig>>,
    trust_rules: Option<Vec<Item<TrustRuleFields>>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ApplyConfig {
    config: ConfigDocument,
    /// Change nothing, and return what would change.
    #[serde(default)]
    dry_run: bool,
    /// Also delete what a given section leaves out.
    #[serde(default)]
    prune: bool,
}

fn read_section<T, U>(
    section: ConfigSection,
    items: Option<Vec<T>>,
    read: impl Fn(T) -> ApiResult<U>,
) -> ApiResult<Option<Vec<U>>> {
    let read_item = |(index, item)| {
        read(item).map_err(|failure| ApiError::invalid(format!("{section}[{index}]: {}", failure.full_message())))
    };
    items.map(|items| items.into_iter().enumerate().map(read_item).collect()).transpose()
}

impl ApplyConfig {
    fn into_desired(self, hub_url: &str) -> ApiResult<DesiredConfig> {
        let ConfigDocument { rules, channels, checks, status_pages, trust_rules } = self.config;
        let channel = |fields: ChannelFields| Ok(fields.into_edit(OwnUrl(hub_url.to_owned())));
        let mut desired = DesiredConfig::default();
        desired.rules = read_section(ConfigSection::Rules, rules, |it| it.read(|fields| Ok(fields.into_edit())))?;
        desired.channels = read_section(ConfigSection::Channels, channels, |it| it.read(channel))?;
        desired.checks = read_section(ConfigSection::Checks, checks, |it| it.read(|fields| Ok(fields.into())))?;
        desired.status_pages = read_section(ConfigSection::StatusPages, status_pages, StatusPageInConfig::read)?;
        desired.trust_rules = read_section(ConfigSection::TrustRules, trust_rules, |it| it.read(TryInto::try_into))?;
        desired.prunes = self.prune;
        desired.is_dry_run = self.dry_run;
        Ok(desired)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct AppliedConfig {
    /// Empty if the hub is as the document says.
    pub changes: Vec<AppliedChange>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct AppliedChange {
    pub section: ConfigSection,
    pub name: String,
    pub action: ConfigAction,
    pub fields: Vec<FieldChange>,
    /// For a trust rule that is deleted or replaced.
    pub credentials_revoked: usize,
    /// A new heartbeat's URL, with its token. It is shown only here.
    pub ping_url: Option<String>,
}

pub async fn apply_in(hub: &Hub, caller: &Caller, hub_url: &str, request: ApplyConfig) -> ApiResult<AppliedConfig> {
    let shown = |ConfigChange { section, name, action, fields, credentials_revoked, ping_token, .. }| {
        let ping_url = ping_token.map(|token| ping_url(hub_url, &token));
        AppliedChange { section, name, action, fields, credentials_revoked, ping_url }
    };
    let changes = Box::pin(hub.apply_config(caller, request.into_desired(hub_url)?)).await?;
    Ok(AppliedConfig { changes: changes.into_iter().map(shown).collect() })
}

pub async fn export(hub: Arc<Hub>, caller: Caller) -> ApiResult<Json<ExportedConfig>> {
    Ok(Json(hub.export_config(&caller)?))
}

pub async fn apply(
    hub: Arc<Hub>,
    caller: Caller,
    OwnUrl(hub_url): OwnUrl,
    Body(body): Body<ApplyConfig>,
) -> ApiResult<Json<AppliedConfig>> {
    apply_in(&hub, &caller, &hub_url, body).await.map(Json)
}

/// For the command line, which has the body as JSON too.
pub fn parse_request(request: &Value) -> ApiResult<ApplyConfig> {
    parse_json(&request.to_string())
}
