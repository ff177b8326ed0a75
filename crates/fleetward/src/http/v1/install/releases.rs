//! Uploading, listing and deleting signed agent builds.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::header;
use fleetward_access::ReleaseId;
use fleetward_hub::MAX_PROGRAM_BYTES;
use fleetward_store::Release;

use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::body::BodyLimit;
use crate::http::server::openapi::{Described, Operation};
use crate::http::server::site::{Site, header_text};
use crate::http::v1::paging::{Page, Paging};

/// The build, with room for its signature and the form around them.
const MAX_FORM_BYTES: usize = MAX_PROGRAM_BYTES + (64 << 10);
const UPLOAD: BodyLimit =
    BodyLimit { sent_bytes: MAX_FORM_BYTES, unpacked_bytes: MAX_FORM_BYTES, time: Duration::from_secs(600) };
const FORM_RULE: &str = "expected a form with two files, as from: curl -F build=@FILE -F signature=@FILE.minisig";

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Release")]
pub struct ReleaseBody {
    id: ReleaseId,
    version: String,
    target: String,
    sha256: String,
    size_bytes: i64,
    /// The public key that the hub checked its signature with. Agents check it with their own in any case.
    verified_with: Option<String>,
    created_at: Timestamp,
}

impl From<Release> for ReleaseBody {
    fn from(Release { id, version, target, sha256, size_bytes, verified_with, created_at, .. }: Release) -> Self {
        Self { id, version, target, sha256, size_bytes, verified_with, created_at }
    }
}

pub struct Upload {
    build: Bytes,
    signature: String,
}

impl FromRequest<App> for Upload {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &App) -> ApiResult<Self> {
        let content_type = header_text(request.headers(), header::CONTENT_TYPE).unwrap_or_default();
        let boundary = multer::parse_boundary(content_type).map_err(|_| ApiError::invalid(FORM_RULE))?;
        let body = futures_util::stream::iter([Ok::<_, Infallible>(UPLOAD.read(request).await?)]);
        let mut form = multer::Multipart::new(body, boundary);
        let broken = |_| ApiError::invalid(FORM_RULE);
        let mut build = None;
        let mut signature = None;
        while let Some(field) = form.next_field().await.map_err(broken)? {
            let slot = match field.name() {
                Some("build") if build.is_none() => &mut build,
                Some("signature") if signature.is_none() => &mut signature,
                _ => return Err(ApiError::invalid(FORM_RULE)),
            };
            *slot = Some(field.bytes().await.map_err(broken)?);
        }
        let (build, signature) = build.zip(signature).ok_or_else(|| ApiError::invalid(FORM_RULE))?;
        // What is not text is not a signature, and the hub says so.
        Ok(Self { build, signature: fleetward_config::decode(&signature).unwrap_or_default() })
    }
}

impl Described for Upload {
    fn describe(operation: &mut Operation) {
        let form = schemars::json_schema!({
            "type": "object",
            "required": ["build", "signature"],
            "additionalProperties": false,
            "properties": {
                "build": { "type": "string", "format": "binary", "description": "The agent's program" },
                "signature": { "type": "string", "description": "Its .minisig file, which names version and target" },
            },
        });
        operation.takes("multipart/form-data", form);
    }
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<ReleaseBody>>> {
    paging.of(hub.releases(&caller).await?)
}

pub async fn upload(hub: Arc<Hub>, site: Arc<Site>, caller: Caller, form: Upload) -> ApiResult<Created<ReleaseBody>> {
    let key = site.agent_builds.update_key_for(&hub, &caller).cloned();
    Ok(Created(hub.add_release(&caller, form.build.into(), &form.signature, key).await?.into()))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<ReleaseId>) -> ApiResult<NoContent> {
    hub.delete_release(&caller, id).await?;
    Ok(NoContent)
}
