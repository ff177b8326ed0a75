//! What a command prints: text for people, or JSON for scripts.

use std::io::{ErrorKind, Write};

use anyhow::Result;
use fleetward_wire::{Timestamp, Token};
use serde::Serialize;
use serde_json::{Value, json};

pub struct Output {
    text: String,
    json: Value,
}

impl Output {
    pub fn new(text: impl Into<String>, json: impl Serialize) -> Self {
        Self { text: text.into(), json: json!(json) }
    }

    /// Adds a new token to what is printed.
    pub fn with_token(mut self, token: &Token) -> Self {
        let token = token.expose_secret();
        self.text = format!("{}\n\n    {token}\n\nCopy the token now. It is not shown again.", self.text);
        self.json["token"] = json!(token);
        self
    }

    /// Adds a line that only people are shown.
    pub fn with_advice(self, advice: &str) -> Self {
        Self { text: format!("{}\n{advice}", self.text), ..self }
    }

    pub fn table<const N: usize>(headings: [&str; N], rows: Vec<[String; N]>, json: impl Serialize) -> Self {
        let lines: Vec<_> = [headings.map(str::to_owned)].into_iter().chain(rows).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: [usize; N] = std::array::from_fn(width);
        let padded = |line: &[String; N]| {
            let cells: String = line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
            cells.trim_end().to_owned()
        };
        Self::new(lines.iter().map(padded).collect::<Vec<_>>().join("\n"), json)
    }

    pub fn into_text(self) -> String {
        self.text
    }

    pub fn print(self, as_json: bool) -> Result<()> {
        let text = if as_json { format!("{:#}", self.json) } else { self.text };
        match writeln!(std::io::stdout(), "{text}") {
            // As with `| head`.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => Ok(outcome?),
        }
    }
}

pub fn time_or_never(time: Option<Timestamp>) -> String {
    time.map_or_else(|| "never".to_owned(), Timestamp::to_whole_seconds)
}
