//! The kinds of channel, from which a client builds its form for adding one.

use fleetward_hub::ChannelForm;
use fleetward_store::ChannelKind;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct ChannelKindDefinition {
    #[serde(rename = "type")]
    kind: ChannelKind,
    #[serde(flatten)]
    form: ChannelForm,
}

impl From<&ChannelKind> for ChannelKindDefinition {
    fn from(&kind: &ChannelKind) -> Self {
        Self { kind, form: ChannelForm::of(kind) }
    }
}

pub async fn list(
    _: Arc<Hub>,
    _: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ChannelKindDefinition>>> {
    paging.of(ChannelKind::ALL)
}
