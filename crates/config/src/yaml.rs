//! YAML as a tree of text. No scalar is given a type, so `name: 007` and `name: no` stay as they were written.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};

use crate::nearest;

const MAX_DEPTH: usize = 16;
/// Aliases of aliases double with each line, so it is what they copy that is limited, not their number.
const MAX_COPIED_BYTES: usize = 256 << 10;

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Empty,
    Text(String),
    List(Vec<Node>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub key: String,
    pub line: usize,
    pub value: Node,
}

impl Node {
    pub fn parse(text: &str) -> Result<Self> {
        let text: String = text.lines().map(|line| untab(line) + "\n").collect();
        let mut reader = Reader { parser: Parser::new_from_str(&text), anchors: HashMap::new(), copied_bytes: 0 };
        let mut root = Self::Empty;
        loop {
            match reader.next()? {
                (Event::StreamEnd, _) => return Ok(root),
                (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
                (event, line) => match reader.node(event, line, 0)? {
                    Self::Empty => {}
                    node if root == Self::Empty => root = node,
                    _ => bail!("line {line}: a second YAML document starts here; remove the `---` above it"),
                },
            }
        }
    }

    pub fn text(&self) -> Result<&str> {
        match self {
            Self::Text(text) => Ok(text),
            Self::Empty => Ok(""),
            _ => bail!("expected one value, not a list or a map"),
        }
    }

    pub fn entries(&self) -> Result<&[Entry]> {
        match self {
            Self::Map(entries) => Ok(entries),
            Self::Empty => Ok(&[]),
            _ => bail!("expected lines of `key: value`, with a space after each colon"),
        }
    }

    /// The entries, under their names in `known`. Case and the choice of `-` or `_` do not matter.
    pub fn known_entries(&self, known: &[&str]) -> Result<Vec<Entry>> {
        let letters = |key: &str| key.trim().to_ascii_lowercase().replace(['_', '-', ' '], "");
        let mut found: Vec<Entry> = Vec::new();
        for entry in self.entries()? {
            let line = entry.line;
            let Some(key) = known.iter().find(|key| letters(key) == letters(&entry.key)) else {
                // What follows the first word may be a secret that lost its `: `.
                let word = entry.key.split([':', '=', ' ']).next().unwrap_or_default();
                let word: String = word.chars().take(24).collect();
                let meant = nearest(&word.to_ascii_lowercase(), known.iter().copied()).unwrap_or_default();
                bail!("line {line}: unknown key `{}`; did you mean `{meant}`?", word.escape_debug());
            };
            if let Some(first) = found.iter().find(|first| first.key == *key) {
                bail!("line {line}: `{key}` is already set on line {}", first.line);
            }
            found.push(Entry { key: (*key).to_owned(), ..entry.clone() });
        }
        Ok(found)
    }
}

/// YAML forbids tabs as indentation. Editors insert them anyway, and text copied from web pages has no-break spaces.
fn untab(line: &str) -> String {
    let body = line.trim_start_matches([' ', '\t', '\u{A0}']);
    let indent = line[..line.len() - body.len()].replace('\t', "    ").replace('\u{A0}', " ");
    indent + &body.replacen(":\t", ": ", 1).replacen(":\u{A0}", ": ", 1)
}

/// Roughly the memory of a copy, or `None` if it would reach too deep.
fn bytes_at(node: &Node, depth: usize) -> Option<usize> {
    let inner: Option<usize> = match node {
        _ if depth >= MAX_DEPTH => None,
        Node::Empty => Some(0),
        Node::Text(text) => Some(text.len()),
        Node::List(items) => items.iter().map(|item| bytes_at(item, depth + 1)).sum(),
        Node::Map(entries) => entries.iter().map(|it| Some(it.key.len() + bytes_at(&it.value, depth + 1)?)).sum(),
    };
    Some(inner? + size_of::<Node>())
}

struct Reader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    copied_bytes: usize,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, usize)> {
        let (event, span) = self.parser.next_event().context("the YAML ends too early")?.map_err(|error| {
            let hint = match error.info() {
                info if info.contains("escape") => " (put a Windows path in single quotes)",
                info if info.contains("anchor") => " (put a value that starts with `*` or `&` in quotes)",
                info if info.contains("mapping values") || info.contains("simple key") => {
                    " (check the indentation, and that a space follows each colon)"
                }
                info if info.contains("block collection") || info.contains("block mapping") => {
                    " (check the indentation, in which a tab counts as four spaces)"
                }
                _ => "",
            };
            anyhow!("line {}: bad YAML: {}{hint}", error.marker().line(), error.info())
        })?;
        Ok((event, span.start.line()))
    }

    fn node(&mut self, event: Event<'a>, line: usize, depth: usize) -> Result<Node> {
        ensure!(depth < MAX_DEPTH, "line {line}: nested too deeply");
        let (node, anchor) = match event {
            Event::Scalar(text, ScalarStyle::Plain, anchor, _) if matches!(&*text, "" | "~" | "null") => {
                (Node::Empty, anchor)
            }
            Event::Scalar(text, _, anchor, _) => (Node::Text(text.into_owned()), anchor),
            Event::SequenceStart(anchor, _) => (self.list(depth + 1)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(depth + 1)?, anchor),
            Event::Alias(anchor) => {
                let node = self.anchors.get(&anchor).with_context(|| format!("line {line}: aliases nest"))?;
                self.copied_bytes +=
                    bytes_at(node, depth).with_context(|| format!("line {line}: nested too deeply"))?;
                ensure!(self.copied_bytes <= MAX_COPIED_BYTES, "line {line}: aliases copy too much");
                return Ok(node.clone());
            }
            _ => bail!("line {line}: expected a value"),
        };
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn list(&mut self, depth: usize) -> Result<Node> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Node::List(items)),
                (event, line) => items.push(self.node(event, line, depth)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> Result<Node> {
        let mut entries = Vec::new();
        loop {
            match self.next()? {
                (Event::MappingEnd, _) => return Ok(Node::Map(entries)),
                (Event::Scalar(key, ..), line) => {
                    let (event, _) = self.next()?;
                    entries.push(Entry { key: key.into_owned(), line, value: self.node(event, line, depth)? });
                }
                (_, line) => bail!("line {line}: a key must be plain text"),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn aliases_of_aliases(lines: usize, copies: usize) -> Result<Node> {
        let line = |n: usize| format!("k{n}: &k{n} [{}]\n", format!("*k{}, ", n - 1).repeat(copies));
        Node::parse(&format!("k0: &k0 x\n{}", (1..lines).map(line).collect::<String>()))
    }

    #[test]
    fn aliases_cannot_outgrow_the_limits_on_size_and_depth() {
        assert_eq!(aliases_of_aliases(2, 2).unwrap(), Node::parse("k0: x\nk1: [x, x]").unwrap());
        assert_eq!(aliases_of_aliases(9, 6).unwrap_err().to_string(), "line 6: aliases copy too much");
        assert_eq!(aliases_of_aliases(40, 1).unwrap_err().to_string(), "line 16: nested too deeply");
    }
}
