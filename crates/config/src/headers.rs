//! Extra HTTP headers. No error quotes a value, which may be a secret.

use anyhow::{Context, Result};
use http::{HeaderName, HeaderValue};

use crate::value::clean;

pub type Header = (HeaderName, HeaderValue);

/// Each item is `Name: value` or `Name=value`. Blank items and `#` comments are skipped.
pub fn parse_headers<'a>(items: impl Iterator<Item = &'a str>) -> Result<Vec<Header>> {
    let parse = |item: &str| {
        let (name, value) = item.split_once([':', '=']).context("expected `Name: value`")?;
        parse_header(name, value)
    };
    items.map(clean).filter(|item| !item.is_empty() && !item.starts_with('#')).map(parse).collect()
}

pub fn parse_header(name: &str, value: &str) -> Result<Header> {
    let name =
        HeaderName::try_from(name.trim()).ok().context("a header's name holds a character that is not allowed")?;
    let value = HeaderValue::try_from(clean(value)).ok().filter(|value| value.to_str().is_ok());
    let mut value = value.with_context(|| format!("the value of {name} must be one line of ASCII"))?;
    value.set_sensitive(true);
    Ok((name, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_separators_work_and_blanks_and_comments_are_skipped() {
        let headers = parse_headers("X-Team: a:b,, # note, X-Key=\"c=d\"".split(',')).unwrap();
        let found: Vec<_> = headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap())).collect();
        assert_eq!(found, [("x-team", "a:b"), ("x-key", "c=d")]);
    }

    #[test]
    fn an_error_names_the_cause_and_never_the_value() {
        for (item, cause) in [("secret", "Name: value"), ("a b: secret", "name holds"), ("A: secret\u{e9}", "ASCII")] {
            let error = parse_headers([item].into_iter()).unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("secret"), "{error}");
        }
    }
}
