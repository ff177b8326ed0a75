//! Opstage's envelope around responses, its paging and its list filters.

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::extract::parse_query;
use crate::http::server::openapi::{Described, Operation};

const DEFAULT_PAGE_SIZE: u32 = 20;
const MAX_PAGE_SIZE: u32 = 100;

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct Envelope<T> {
    success: bool,
    data: T,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct PagedEnvelope<T> {
    success: bool,
    data: Vec<T>,
    pagination: Pagination,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Pagination {
    page: u32,
    page_size: u32,
    total: usize,
}

pub type Data<T> = Json<Envelope<T>>;
pub type Paged<T> = Json<PagedEnvelope<T>>;

pub fn data<T>(data: T) -> Data<T> {
    Json(Envelope { success: true, data })
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PageQuery {
    /// From 1.
    page: Option<u32>,
    /// 20 if absent, and at most 100.
    page_size: Option<u32>,
}

impl PageQuery {
    fn number(&self) -> u32 {
        self.page.unwrap_or(1).max(1)
    }

    pub fn size(&self) -> usize {
        self.page_size.unwrap_or(DEFAULT_PAGE_SIZE).clamp(1, MAX_PAGE_SIZE) as usize
    }

    pub fn offset(&self) -> usize {
        (self.number() as usize - 1) * self.size()
    }

    /// For a page that has been cut out already.
    pub fn wrap<Item, T: From<Item>>(&self, page: impl IntoIterator<Item = Item>, total: usize) -> Paged<T> {
        let pagination = Pagination { page: self.number(), page_size: self.size() as u32, total };
        Json(PagedEnvelope { success: true, data: page.into_iter().map(T::from).collect(), pagination })
    }

    pub fn of<Item, T: From<Item>>(&self, all: Vec<Item>) -> Paged<T> {
        let total = all.len();
        self.wrap(all.into_iter().skip(self.offset()).take(self.size()), total)
    }
}

/// A query whose bad choices get Opstage's 422. A bad time is a 400, as on every other route.
pub struct Filter<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Filter<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> ApiResult<Self> {
        parse_query(parts).map(Self).map_err(|(name, why)| {
            let is_time = matches!(name.as_str(), "from" | "to");
            ApiError {
                status: if is_time { StatusCode::BAD_REQUEST } else { StatusCode::UNPROCESSABLE_ENTITY },
                details: Some(json!({ "issues": [{ "path": name, "message": why }] })),
                ..ApiError::invalid(format!("{name}: {why}"))
            }
        })
    }
}

impl<T: JsonSchema> Described for Filter<T> {
    fn describe(operation: &mut Operation) {
        operation.takes_query::<T>();
    }
}
