//! Paged lists.

use crate::http::prelude::*;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;

#[derive(Deserialize, JsonSchema)]
pub struct Paging {
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
    /// 100 if absent, and at most 1000.
    limit: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PageOf{T}")]
pub struct Page<T> {
    items: Vec<T>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

impl Paging {
    pub fn of<Item, T: From<Item>>(&self, all: impl IntoIterator<Item = Item>) -> ApiResult<Json<Page<T>>> {
        let start = self.cursor.as_deref().map_or(Ok(0), str::parse::<u32>);
        let start = start.map_err(|_| ApiError::invalid("cursor: pass the next_cursor of the page before"))? as usize;
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT).clamp(1, MAX_LIMIT);
        let mut rest = all.into_iter().skip(start);
        let items = rest.by_ref().take(limit).map(T::from).collect();
        Ok(Json(Page { items, next_cursor: rest.next().map(|_| (start + limit).to_string()) }))
    }
}
