//! Finds secrets in free text, such as a command's output.

use super::{MASK, looks_secret};
use crate::text::shorten;

/// Redacts first, because cutting a URL short could hide that it holds a password.
pub(crate) fn clean(text: &mut String, max_bytes: usize) {
    *text = redacted(text);
    shorten(text, max_bytes);
}

/// The text without the log-in of any URL, or the value of any secret-looking `name=value` or `"name": "value"`.
pub(crate) fn redacted(text: &str) -> String {
    without_assigned_secrets(&without_json_secrets(&without_url_logins(text)))
}

fn without_json_secrets(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("\":") {
        kept.extend([before, "\":"]);
        rest = after;
        let is_secret = before.rsplit('"').next().is_some_and(looks_secret);
        if let Some(inside) = after.trim_start().strip_prefix('"').filter(|_| is_secret) {
            kept.extend([&after[..after.len() - inside.len()], MASK]);
            let mut is_escaped = false;
            let end = inside.bytes().position(|byte| {
                let closes = byte == b'"' && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                closes
            });
            rest = &inside[end.unwrap_or(inside.len())..];
        }
    }
    kept + rest
}

fn without_url_logins(text: &str) -> String {
    let mut pieces = text.split("://");
    let mut kept = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        // On the web a token often stands in for the user's name. Elsewhere a name is only a name.
        let is_web = kept.ends_with("http") || kept.ends_with("https");
        kept += "://";
        let address = piece.split(|c: char| c.is_whitespace() || c == '"').next().unwrap_or_default();
        let (login, rest) = piece.split_at(login_length(address));
        match login.split_once(':') {
            _ if is_web && !login.is_empty() => kept += MASK,
            Some((user, _)) => kept.extend([user, ":", MASK]),
            None => kept += login,
        }
        kept += rest;
    }
    kept
}

fn login_length(address: &str) -> usize {
    let authority = address.split('/').next().unwrap_or_default();
    // People leave a slash in a password unescaped. What follows the colon is then no port.
    let is_cut_short = authority.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err());
    authority.rfind('@').or_else(|| address.rfind('@').filter(|_| is_cut_short)).unwrap_or(0)
}

fn without_assigned_secrets(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('=') {
        kept.extend([before, "="]);
        let name = before.rsplit(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c)).next();
        let length = if name.is_some_and(looks_secret) { value_length(after) } else { 0 };
        if length > 0 {
            kept += MASK;
        }
        rest = &after[length..];
    }
    kept + rest
}

fn value_length(text: &str) -> usize {
    let end = match text.chars().next() {
        Some(quote @ ('"' | '\'')) => text[1..].find(quote).map(|inside| inside + 2),
        _ => text.find(|c: char| c.is_whitespace() || "&;".contains(c)),
    };
    end.unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_loses_its_secrets_and_nothing_else() {
        for (text, wanted) in [
            ("From https://ci:hunter2@git.example/a.git", "From https://[REDACTED]@git.example/a.git"),
            ("https://ghp_abc@git.example/a", "https://[REDACTED]@git.example/a"),
            ("postgres://app:p@ss@db:5432/x", "postgres://app:[REDACTED]@db:5432/x"),
            ("redis://:a/b@cache and more", "redis://:[REDACTED]@cache and more"),
            ("Host=db;Password=é x", "Host=db;Password=[REDACTED] x"),
            ("run --api-key='a b' --size=2", "run --api-key=[REDACTED] --size=2"),
            ("http://h/?access_token=abc&page=2", "http://h/?access_token=[REDACTED]&page=2"),
            (r#"{"user":"é","apiKey": "a\"b","n":1}"#, r#"{"user":"é","apiKey": "[REDACTED]","n":1}"#),
        ] {
            assert_eq!(redacted(text), wanted);
            assert_eq!(redacted(wanted), wanted);
        }
        for harmless in ["ssh://git@host/a.git", "https://host:8443/@scope/pkg", "a == b", "token=", "://", ""] {
            assert_eq!(redacted(harmless), harmless);
        }
    }
}
