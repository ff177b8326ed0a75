//! Paged lists.

use crate::http::prelude::*;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;

#[derive(Deserialize, JsonSchema)]
pub struct Paging {
    /// The `next_cursor` of the previous page.
    cursor: Option<String>,
    /// Items per page: 100 by default, and at most 1000.
    limit: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PageOf{T}")]
pub struct Page<T> {
    pub(super) items: Vec<T>,
    /// Null on the last page.
    pub(super) next_cursor: Option<String>,
}

impl<T> Page<T> {
    /// For a list that is always returned whole.
    pub fn only<Item: Into<T>>(items: impl IntoIterator<Item = Item>) -> Json<Self> {
        Json(Self { items: items.into_iter().map(Into::into).collect(), next_cursor: None })
    }
}

impl Paging {
    pub fn of<Item, T: From<Item>>(&self, all: impl IntoIterator<Item = Item>) -> ApiResult<Json<Page<T>>> {
        self.of_rest(all.into_iter().skip(self.range()?.0))
    }

    /// Where the page starts, and how long it is.
    pub fn range(&self) -> ApiResult<(usize, usize)> {
        let start = self.cursor.as_deref().map_or(Ok(0), str::parse::<u32>);
        let start = start.map_err(|_| ApiError::invalid("cursor: pass the next_cursor of the previous page"))? as usize;
        Ok((start, self.limit.unwrap_or(DEFAULT_LIMIT).clamp(1, MAX_LIMIT)))
    }

    /// For items that begin at the page's start. One more than its length shows that another page follows.
    pub fn of_rest<Item, T: From<Item>>(&self, rest: impl IntoIterator<Item = Item>) -> ApiResult<Json<Page<T>>> {
        let (start, limit) = self.range()?;
        let mut rest = rest.into_iter();
        let items = rest.by_ref().take(limit).map(T::from).collect();
        Ok(Json(Page { items, next_cursor: rest.next().map(|_| (start + limit).to_string()) }))
    }
}
