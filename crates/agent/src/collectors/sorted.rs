//! Keeps short lists in order. The standard sort would add several kilobytes to the program for each type.

/// Adds the item, unless the list has it already.
pub fn insert<T: Ord>(list: &mut Vec<T>, item: T) {
    if let Err(place) = list.binary_search(&item) {
        list.insert(place, item);
    }
}

pub fn collect<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut list = Vec::new();
    items.for_each(|item| insert(&mut list, item));
    list
}
