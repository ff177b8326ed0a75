//! Finds the stored thing that each item of a document stands for: by its id if it has one, and else by its name.

use std::collections::{HashMap, HashSet};

use serde_json::json;
use unicode_normalization::UnicodeNormalization;

use super::fields::Fields;
use super::plan::ConfigSection;
use crate::{Error, Result};

pub struct Desired<T> {
    pub id: Option<String>,
    pub fields: T,
}

/// A stored thing's id and name.
pub(super) type Key = (String, String);

/// A difference that nobody can see, such as a no-break space, must not replace a thing.
fn folded(name: &str) -> String {
    name.trim().nfkc().collect::<String>().to_lowercase()
}

pub(super) struct Matcher<T> {
    stored: Vec<Option<T>>,
    by_id: HashMap<String, usize>,
    by_name: HashMap<String, Vec<usize>>,
    seen_ids: HashSet<String>,
    seen_names: HashSet<String>,
}

impl<T> Matcher<T> {
    pub fn new<D>(stored: Vec<T>, key_of: impl Fn(&T) -> Key, desired: &[Desired<D>]) -> Self {
        // No name may take a thing whose id the document gives.
        let claimed: HashSet<_> = desired.iter().filter_map(|item| item.id.clone()).collect();
        let mut by_id = HashMap::new();
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for (index, (id, name)) in stored.iter().map(key_of).enumerate() {
            if !claimed.contains(&id) {
                by_name.entry(folded(&name)).or_default().push(index);
            }
            by_id.insert(id, index);
        }
        let stored = stored.into_iter().map(Some).collect();
        Self { stored, by_id, by_name, seen_ids: HashSet::new(), seen_names: HashSet::new() }
    }

    /// `None` for a new thing.
    pub fn take(&mut self, id: Option<&str>, name: &str) -> Result<Option<T>> {
        let index = match id {
            Some(id) if !self.seen_ids.insert(id.to_owned()) => {
                return Err(Error::invalid("id: another item has the same"));
            }
            Some(id) => self.by_id.get(id).copied(),
            None if !self.seen_names.insert(folded(name)) => {
                return Err(Error::invalid("name: another item has the same"));
            }
            None => match self.by_name.get(&folded(name)).map_or(&[][..], Vec::as_slice) {
                [] => None,
                [index] => Some(*index),
                _ => return Err(Error::invalid("name: the hub has several of this name; add the id from an export")),
            },
        };
        Ok(index.and_then(|index| self.stored[index].take()))
    }

    /// For kinds whose ids the hub chooses. An unknown one would otherwise add a thing at each run.
    pub fn take_known(&mut self, id: Option<&str>, name: &str) -> Result<Option<T>> {
        if id.is_some_and(|id| !self.by_id.contains_key(id)) {
            return Err(Error::invalid("id: this hub has no such id; remove it, and choose a name that is unique"));
        }
        self.take(id, name)
    }

    /// What the document leaves out.
    pub fn rest(self) -> impl Iterator<Item = T> {
        self.stored.into_iter().flatten()
    }
}

/// Only things that share a name get their id, so that most documents fit any hub.
pub(super) fn with_ids_where_needed(items: Vec<(Key, Fields)>) -> Vec<Fields> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    items.iter().for_each(|((_, name), _)| *counts.entry(folded(name)).or_default() += 1);
    let finished = |((id, name), mut fields): (Key, Fields)| {
        if counts[&folded(&name)] > 1 {
            fields.insert("id".to_owned(), json!(id));
        }
        fields
    };
    items.into_iter().map(finished).collect()
}

/// Says which item an error is about.
pub(super) fn at(section: ConfigSection, index: usize) -> impl Fn(Error) -> Error {
    move |error| placed(error, format_args!("{section}[{index}]"))
}

pub(super) fn placed(mut error: Error, place: impl std::fmt::Display) -> Error {
    error.message = format!("{place}: {}", error.message).into();
    error
}

pub(super) fn required_name(name: Option<&str>) -> Result<&str> {
    name.filter(|name| !name.trim().is_empty()).ok_or_else(|| Error::invalid("name is required"))
}
