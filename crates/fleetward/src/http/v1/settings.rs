//! General settings.

use fleetward_hub::SettingsEdit;

use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct GeneralSettings {
    /// Null leaves it to each agent.
    agent_interval_seconds: Option<u32>,
    offline_after_seconds: u32,
    raw_retention_days: u32,
    rollup_retention_days: u32,
}

/// An absent field is unchanged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateGeneralSettings {
    #[serde(default, deserialize_with = "nullable")]
    agent_interval_seconds: Option<Option<u32>>,
    offline_after_seconds: Option<u32>,
    raw_retention_days: Option<u32>,
    rollup_retention_days: Option<u32>,
}

pub async fn show(hub: Arc<Hub>, caller: Caller) -> Json<GeneralSettings> {
    let settings = hub.general_settings(&caller);
    Json(GeneralSettings {
        agent_interval_seconds: settings.agent_interval_seconds,
        offline_after_seconds: settings.offline_after_seconds,
        raw_retention_days: settings.raw_retention_days,
        rollup_retention_days: settings.rollup_retention_days,
    })
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<UpdateGeneralSettings>,
) -> ApiResult<Json<GeneralSettings>> {
    let edit = SettingsEdit {
        agent_interval_seconds: body.agent_interval_seconds,
        offline_after_seconds: body.offline_after_seconds,
        raw_retention_days: body.raw_retention_days,
        rollup_retention_days: body.rollup_retention_days,
    };
    hub.edit_general_settings(&caller, edit).await?;
    Ok(show(hub, caller).await)
}
