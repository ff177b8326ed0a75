//! What a username may be, and how a name from elsewhere is made into one.

use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const LENGTH: RangeInclusive<usize> = 3..=64;
/// Leaves room for a number.
const MAX_STEM_CHARS: usize = 56;

fn is_allowed(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_-.@+".contains(c)
}

pub(crate) fn is_valid_username(name: &str) -> bool {
    LENGTH.contains(&name.len()) && name.chars().all(is_allowed)
}

/// Letters lose their accents, other characters become `-`, and a name that is taken gets a number.
pub(crate) fn normalize_username(name: &str, is_free: impl Fn(&str) -> bool) -> String {
    let plain = name.trim().nfd().filter(|c| !is_combining_mark(*c)).take(MAX_STEM_CHARS);
    let stem = format!("{:_<3}", plain.map(|c| if is_allowed(c) { c } else { '-' }).collect::<String>());
    let numbered = (2..).map(|number| format!("{stem}-{number}"));
    [stem.clone()].into_iter().chain(numbered).find(|name| is_free(name)).unwrap_or_default()
}
