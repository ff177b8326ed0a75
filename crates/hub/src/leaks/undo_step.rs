//! Takes one recorded change back out of a thing's state.

use fleetward_store::CredentialChange;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::trail::revert;

pub(super) fn parse<T: DeserializeOwned>(state: &Option<Value>) -> Option<T> {
    T::deserialize(state.as_ref()?).ok()
}

/// `None` is absent. What the change created goes, whatever became of it since.
pub(super) fn undone<T: Serialize + DeserializeOwned>(current: Option<T>, change: &CredentialChange) -> Option<T> {
    change.old_state.as_ref()?;
    let state = current.as_ref().map(|current| json!(current));
    parse(&revert(state, change.old_state.as_ref(), change.new_state.as_ref())).or(current)
}

pub(super) fn undo_in_list<T: Clone + PartialEq + Serialize + DeserializeOwned>(
    list: &mut Vec<T>,
    change: &CredentialChange,
    id_of: impl Fn(&T) -> String,
) -> bool {
    let place = list.iter().position(|item| id_of(item) == change.subject_id);
    let current = place.map(|place| list.remove(place));
    let item = undone(current.clone(), change);
    let has_effect = item != current;
    item.into_iter().for_each(|item| list.insert(place.unwrap_or(list.len()), item));
    has_effect
}
