//! Single values as people type and paste them.

use std::time::Duration;

use anyhow::{Context, Result, bail};

const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];

/// Drops the space around a value and one matching pair of quotes, which Compose lists and env files pass through.
pub fn clean(text: &str) -> &str {
    let text = trim(text);
    QUOTES.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close)).map_or(text, trim)
}

fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'))
}

pub fn parse_flag(text: &str) -> Result<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => bail!("{text:?} is neither true nor false"),
    }
}

/// Reads `10s`, `1m30s`, `1.5 hours` and the like. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration> {
    let seconds = text.trim().parse().ok().or_else(|| seconds_with_units(&text.to_ascii_lowercase()));
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .with_context(|| format!("{text:?} is not a duration such as 500ms, 10s, 5m, 2h or 7d"))
}

fn seconds_with_units(text: &str) -> Option<f64> {
    let mut rest = text.trim();
    let mut seconds = 0.0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (unit, tail) = tail.split_at(tail.find(|c: char| c.is_ascii_digit()).unwrap_or(tail.len()));
        seconds += number.parse::<f64>().ok()?
            * match unit.trim() {
                "ms" => 0.001,
                "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
                "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
                "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
                "d" | "day" | "days" => 86_400.0,
                _ => return None,
            };
        rest = tail;
        if rest.is_empty() {
            return Some(seconds);
        }
    }
}

/// The known word that `word` was most likely meant to be.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let likeness = |candidate: &str| {
        let related = candidate.contains(word) || word.contains(candidate);
        strsim::normalized_damerau_levenshtein(word, candidate) + if related { 0.3 } else { 0.0 }
    };
    known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_matching_pair_of_quotes_is_dropped() {
        for text in ["\"T\"", "'T'", " \"T\"\r\n", "“T”", "\u{A0}T\u{200B}"] {
            assert_eq!(clean(text), "T");
        }
        assert_eq!(clean("\"T'"), "\"T'");
        assert_eq!(clean("''T''"), "'T'");
    }

    #[test]
    fn durations_read_as_people_and_go_write_them() {
        for (text, millis) in [("10s", 10_000), ("10", 10_000), ("1m0s", 60_000), ("500ms", 500), ("1.5 Min", 90_000)] {
            assert_eq!(parse_duration(text).unwrap(), Duration::from_millis(millis), "{text}");
        }
        for text in ["", "s", "-5s", "-5", "1,5s", "10 parsecs", "1m30", "NaN", "1e99"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
