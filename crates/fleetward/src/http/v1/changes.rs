//! A page of a list that a client keeps asking for. It is sent only the items that it does not have.
//!
//! The client says what it has, so the hub keeps no state and any hub can respond.

use std::cmp::Ordering;

use fleetward_access::named_enum;

use super::paging::Paging;
use crate::http::prelude::*;

const REVISION_DIGITS: usize = 8;

named_enum! {
    #[derive(Default)]
    pub enum SortOrder {
        #[default]
        Ascending = "asc",
        Descending = "desc",
    }
}

impl SortOrder {
    pub fn apply(self, ordering: Ordering) -> Ordering {
        if self == Self::Descending { ordering.reverse() } else { ordering }
    }

    /// An item with no value comes last either way.
    pub fn of_numbers(self, one: Option<f64>, other: Option<f64>) -> Ordering {
        one.zip(other).map_or(other.is_some().cmp(&one.is_some()), |(one, other)| self.apply(one.total_cmp(&other)))
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct Known {
    /// The `revisions` of the previous response, joined with nothing between them.
    known: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "ChangesOf{T}")]
pub struct Changes<T> {
    /// One for each item of the page, in order. It changes whenever its item does.
    revisions: Vec<String>,
    /// The items whose revisions were not `known`.
    changed: Vec<Revised<T>>,
    /// Of all pages.
    total: usize,
    /// Null on the last page.
    next_cursor: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Revised{T}")]
struct Revised<T> {
    revision: String,
    item: T,
}

impl Known {
    pub fn changes<Item, T: From<Item> + Serialize>(
        &self,
        paging: &Paging,
        all: impl IntoIterator<Item = Item, IntoIter: ExactSizeIterator>,
    ) -> ApiResult<Json<Changes<T>>> {
        let known = self.known.as_deref().unwrap_or_default().as_bytes();
        let known: std::collections::HashSet<_> = known.chunks(REVISION_DIGITS).collect();
        let all = all.into_iter();
        let total = all.len();
        let Json(page) = paging.of::<_, T>(all)?;
        let mut changes = Changes { revisions: Vec::new(), changed: Vec::new(), total, next_cursor: page.next_cursor };
        for item in page.items {
            let revision = format!("{:08x}", crc32fast::hash(&serde_json::to_vec(&item).unwrap_or_default()));
            changes.revisions.push(revision.clone());
            changes.changed.extend((!known.contains(revision.as_bytes())).then_some(Revised { revision, item }));
        }
        Ok(Json(changes))
    }
}
