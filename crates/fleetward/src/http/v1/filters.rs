//! Query filters that several lists share.

/// Whether an optional filter lets the value through.
pub fn passes<T: PartialEq>(wanted: Option<T>, value: T) -> bool {
    wanted.is_none_or(|wanted| wanted == value)
}

/// Whether the `q` of a list is in one of the texts, whatever the case.
pub fn found_in<'a>(query: Option<&str>, texts: impl IntoIterator<Item = &'a str>) -> bool {
    query.map(str::to_lowercase).is_none_or(|query| texts.into_iter().any(|text| text.to_lowercase().contains(&query)))
}
