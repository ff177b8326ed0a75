//! Query filters that several lists share.

use std::collections::BTreeMap;

use fleetward_access::{Labels, Selector};

use crate::http::prelude::*;

/// Whether an optional filter lets the value through.
pub fn passes<T: PartialEq>(wanted: Option<T>, value: T) -> bool {
    wanted.is_none_or(|wanted| wanted == value)
}

/// Whether the `q` of a list is in one of the texts, whatever the case.
pub fn found_in<'a>(query: Option<&str>, texts: impl IntoIterator<Item = &'a str>) -> bool {
    query.map(str::to_lowercase).is_none_or(|query| texts.into_iter().any(|text| text.to_lowercase().contains(&query)))
}

#[derive(Deserialize, JsonSchema)]
pub struct SelectorQuery {
    /// Only the hosts with all of these labels, such as `env=prod,zone=eu`.
    selector: Option<String>,
}

impl SelectorQuery {
    /// A comma that no `name=` follows is part of a value.
    pub fn parse(&self) -> ApiResult<Selector> {
        let mut pairs: Vec<(String, String)> = Vec::new();
        for piece in self.selector.iter().flat_map(|text| text.split(',')) {
            match (piece.split_once('='), pairs.last_mut()) {
                (Some((name, value)), _) => pairs.push((name.trim().to_owned(), value.to_owned())),
                (None, Some((_, value))) => value.extend([",", piece]),
                (None, None) => return Err(ApiError::invalid("selector: expected labels such as env=prod,zone=eu")),
            }
        }
        let trimmed = pairs.into_iter().map(|(name, value)| (name, value.trim().to_owned()));
        let labels = Labels::try_from(BTreeMap::from_iter(trimmed));
        labels.map(Selector).map_err(|why| ApiError::invalid(format!("selector: {why}")))
    }
}
