//! Rules for free text from people and agents.

use std::fmt::Display;
use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::{Error, Result};

const MAX_TITLE_CHARS: usize = 120;
const MAX_PARAGRAPHS_CHARS: usize = 4000;

/// A name that a person gave to something, trimmed. Blank is `None`.
pub(crate) fn title(field: &str, text: Option<&str>) -> Result<Option<String>> {
    let text = text.unwrap_or_default().trim();
    if text.chars().count() > MAX_TITLE_CHARS || text.chars().any(char::is_control) {
        let rule = format!("{field} must be at most {MAX_TITLE_CHARS} characters, with no control characters");
        return Err(Error::invalid(rule));
    }
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

/// Text of several lines, trimmed, with plain line breaks.
pub(crate) fn paragraphs(field: &str, text: &str) -> Result<String> {
    let text = text.trim().replace("\r\n", "\n").replace('\t', " ");
    if text.chars().count() > MAX_PARAGRAPHS_CHARS || text.chars().any(|c| c.is_control() && c != '\n') {
        let rule = format!("{field} must be at most {MAX_PARAGRAPHS_CHARS} characters, with no control characters");
        return Err(Error::invalid(rule));
    }
    Ok(text)
}

/// The same as [`title`] for a name from another product, which is made to fit.
pub(crate) fn normalize_title(text: &str) -> Option<String> {
    let text: String =
        text.trim().chars().take(MAX_TITLE_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// Cuts text from an agent to size, because a long string must not cost the report.
pub(crate) fn shorten(text: &mut String, max_bytes: usize) {
    if text.len() > max_bytes {
        text.truncate(text.floor_char_boundary(max_bytes));
        text.shrink_to_fit();
    }
}

/// A number that a person gave, if it lies in its range.
pub(crate) fn within<T: PartialOrd + Display>(field: &str, value: T, range: RangeInclusive<T>) -> Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::invalid(format!("{field} must be from {} to {}", range.start(), range.end())))
}

/// For addresses that people read. Alert ids keep their released form, which drops a letter with an accent.
pub(crate) fn unaccented_slug_of(name: &str) -> String {
    slug_of(&name.nfkd().filter(|it| !is_combining_mark(*it)).collect::<String>())
}

/// The words of a name, as a part of a URL.
pub(crate) fn slug_of(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_ascii_lowercase()
}
