//! Managing status pages and their notes.

use fleetward_access::{CheckId, HostId, StatusNoteId, StatusPageId};
use fleetward_hub::{NewStatusItem, StatusNoteEdit, StatusPageEdit};
use fleetward_store::{NoteKind, StatusItem, StatusNote, StatusPage};

use super::dependencies::one_monitor;
use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "StatusPage")]
pub struct StatusPageBody {
    id: StatusPageId,
    /// The page is at `/status/{slug}`.
    slug: String,
    title: String,
    description: Option<String>,
    public: bool,
    items: Vec<StatusPageItem>,
    created_at: Timestamp,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StatusPageItem {
    /// Give this or `host_id`.
    check_id: Option<CheckId>,
    host_id: Option<HostId>,
    /// What visitors see.
    name: String,
}

/// In an edit, an absent field is unchanged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StatusPageFields {
    /// Made from the title by default.
    slug: Option<String>,
    title: Option<String>,
    /// Plain text. Empty removes it.
    description: Option<String>,
    /// False by default. A public page needs `settings:write` to create or change.
    public: Option<bool>,
    items: Option<Vec<StatusPageItem>>,
}

impl From<StatusPage> for StatusPageBody {
    fn from(page: StatusPage) -> Self {
        let StatusPage { id, slug, title, description, is_public, items, created_at, .. } = page;
        let item =
            |StatusItem { monitor, name }| StatusPageItem { check_id: monitor.check(), host_id: monitor.host(), name };
        Self {
            id,
            slug,
            title,
            description,
            public: is_public,
            items: items.into_iter().map(item).collect(),
            created_at,
        }
    }
}

impl StatusPageFields {
    fn into_edit(self) -> ApiResult<StatusPageEdit> {
        let item = |item: StatusPageItem| {
            Ok(NewStatusItem { monitor: one_monitor(item.host_id, item.check_id)?, name: item.name })
        };
        let mut edit = StatusPageEdit::default();
        edit.slug = self.slug;
        edit.title = self.title;
        edit.description = self.description;
        edit.is_public = self.public;
        edit.items = self.items.map(|items| items.into_iter().map(item).collect::<ApiResult<_>>()).transpose()?;
        Ok(edit)
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "StatusNote")]
pub struct StatusNoteBody {
    id: StatusNoteId,
    #[serde(rename = "type")]
    kind: NoteKind,
    title: String,
    body: String,
    starts_at: Timestamp,
    /// Null while an incident is open.
    ends_at: Option<Timestamp>,
    updated_at: Timestamp,
}

/// In an edit, an absent field is unchanged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StatusNoteFields {
    /// `incident` by default.
    #[serde(rename = "type")]
    kind: Option<NoteKind>,
    title: Option<String>,
    /// Plain text.
    body: Option<String>,
    /// Now by default.
    starts_at: Option<Timestamp>,
    /// Required for maintenance. Null opens an incident again.
    #[serde(default, deserialize_with = "nullable")]
    ends_at: Option<Option<Timestamp>>,
    /// True ends it now.
    resolve: Option<bool>,
}

impl From<&StatusNote> for StatusNoteBody {
    fn from(note: &StatusNote) -> Self {
        let StatusNote { id, kind, title, body, starts_at, ends_at, updated_at, .. } = note.clone();
        Self { id, kind, title, body, starts_at, ends_at, updated_at }
    }
}

impl From<StatusNoteFields> for StatusNoteEdit {
    fn from(fields: StatusNoteFields) -> Self {
        let mut edit = Self::default();
        edit.kind = fields.kind;
        edit.title = fields.title;
        edit.body = fields.body;
        edit.starts_at = fields.starts_at;
        edit.ends_at = fields.ends_at;
        edit.resolve = fields.resolve.unwrap_or_default();
        edit
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<StatusPageBody>>> {
    paging.of(hub.status_pages(&caller))
}

pub async fn show(hub: Arc<Hub>, caller: Caller, Path(id): Path<StatusPageId>) -> ApiResult<Json<StatusPageBody>> {
    Ok(Json(hub.status_page(&caller, id)?.into()))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<StatusPageFields>,
) -> ApiResult<Created<StatusPageBody>> {
    Ok(Created(hub.create_status_page(&caller, body.into_edit()?).await?.into()))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<StatusPageId>,
    Body(body): Body<StatusPageFields>,
) -> ApiResult<Json<StatusPageBody>> {
    Ok(Json(hub.edit_status_page(&caller, id, body.into_edit()?).await?.into()))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<StatusPageId>) -> ApiResult<NoContent> {
    hub.delete_status_page(&caller, id).await?;
    Ok(NoContent)
}

pub async fn notes(
    hub: Arc<Hub>,
    caller: Caller,
    Path(page_id): Path<StatusPageId>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<StatusNoteBody>>> {
    paging.of(hub.status_notes(&caller, page_id)?.iter().map(|note| &**note))
}

pub async fn create_note(
    hub: Arc<Hub>,
    caller: Caller,
    Path(page_id): Path<StatusPageId>,
    Body(body): Body<StatusNoteFields>,
) -> ApiResult<Created<StatusNoteBody>> {
    Ok(Created((&hub.create_status_note(&caller, page_id, body.into()).await?).into()))
}

pub async fn edit_note(
    hub: Arc<Hub>,
    caller: Caller,
    Path(page_id): Path<StatusPageId>,
    Path(id): Path<StatusNoteId, 1>,
    Body(body): Body<StatusNoteFields>,
) -> ApiResult<Json<StatusNoteBody>> {
    Ok(Json((&hub.edit_status_note(&caller, page_id, id, body.into()).await?).into()))
}

pub async fn delete_note(
    hub: Arc<Hub>,
    caller: Caller,
    Path(page_id): Path<StatusPageId>,
    Path(id): Path<StatusNoteId, 1>,
) -> ApiResult<NoContent> {
    hub.delete_status_note(&caller, page_id, id).await?;
    Ok(NoContent)
}
