//! Keeps names and ids from elsewhere from changing the meaning of a URL.

/// Whether a name or an id can stand in a path as it is.
pub fn is_path_segment(text: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    (1..=80).contains(&text.len()) && text.chars().all(is_allowed) && !text.starts_with('.')
}
