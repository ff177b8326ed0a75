//! Prometheus's text format, as node_exporter reads it from a file. No error quotes more than a metric's name.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};
use fleetward_wire::report::{CustomSeries, is_metric_name};

pub const TOO_MANY: &str = "a host can have 5,000 custom series";
const BLANKS: [char; 2] = [' ', '\t'];
const MAX_SHOWN_NAME_CHARS: usize = 100;

#[derive(Default)]
pub struct Content {
    pub samples: Vec<Sample>,
    pub left_out: LeftOut,
    /// Whether more room would give more samples.
    pub is_cut: bool,
}

pub struct Sample {
    pub line: usize,
    pub id: String,
    pub series: CustomSeries,
}

/// The series of a sound file that cannot be sent.
#[derive(Clone, Default)]
pub struct LeftOut {
    count: usize,
    first: Option<(usize, String)>,
}

impl LeftOut {
    pub fn add(&mut self, line: usize, name: &str, reason: &str) {
        self.count += 1;
        if self.first.as_ref().is_none_or(|(first_line, _)| line < *first_line) {
            self.first = Some((line, format!("{name:.MAX_SHOWN_NAME_CHARS$} is left out: {reason}")));
        }
    }

    pub fn describe(&self) -> Option<String> {
        let (line, first) = self.first.as_ref()?;
        Some(match self.count {
            1 => format!("line {line}: {first}"),
            count => format!("line {line}: {first} ({count} series are left out in all)"),
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Gauge,
    Counter,
    Histogram,
    Summary,
}

#[derive(Default)]
struct Parser<'a> {
    /// A name that has a sample before any `TYPE` is a gauge.
    kinds: HashMap<&'a str, Kind>,
    with_help: HashSet<&'a str>,
    ids: HashSet<String>,
    /// Each histogram's count, as the `+Inf` bucket that a file may leave out.
    last_buckets: Vec<(usize, CustomSeries)>,
    room: usize,
    content: Content,
}

/// Keeps at most `room` series.
pub fn parse(text: &str, room: usize) -> Result<Content> {
    let mut parser = Parser { room, ..Parser::default() };
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.trim_matches(BLANKS);
        let outcome = match line.strip_prefix('#') {
            Some(comment) => parser.read_comment(comment),
            None if line.is_empty() => Ok(()),
            None => parser.read_sample(number, line),
        };
        outcome.with_context(|| format!("line {number}"))?;
    }
    for (line, bucket) in std::mem::take(&mut parser.last_buckets) {
        if !parser.content.is_cut && !parser.ids.contains(&bucket.id()) {
            parser.keep(line, bucket);
        }
    }
    Ok(parser.content)
}

impl<'a> Parser<'a> {
    fn read_comment(&mut self, comment: &'a str) -> Result<()> {
        let (keyword, rest) = split_word(comment);
        let (name, rest) = split_word(rest);
        if !matches!(keyword, "HELP" | "TYPE") || name.is_empty() {
            return Ok(());
        }
        ensure!(is_metric_name(name), "the metric name after {keyword} is not valid");
        if rest.is_empty() {
            return Ok(());
        }
        if keyword == "HELP" {
            ensure!(self.with_help.insert(name), "this metric already has a HELP line");
            return unescape(rest, None).map(drop);
        }
        let kind = match rest.to_ascii_lowercase().as_str() {
            "gauge" | "untyped" => Kind::Gauge,
            "counter" => Kind::Counter,
            "histogram" => Kind::Histogram,
            "summary" => Kind::Summary,
            _ => bail!("the type is not one of counter, gauge, histogram, summary and untyped"),
        };
        ensure!(self.kinds.insert(name, kind).is_none(), "a metric has one TYPE line, before its first sample");
        Ok(())
    }

    fn read_sample(&mut self, number: usize, line: &'a str) -> Result<()> {
        let (name, rest) = line.split_at(line.find([' ', '\t', '{']).unwrap_or(line.len()));
        ensure!(is_metric_name(name), "expected a metric name of letters, digits, `_` and `:`");
        let mut series = CustomSeries::default();
        series.name = name.to_owned();
        let rest = match rest.trim_start_matches(BLANKS).strip_prefix('{') {
            Some(labels) => read_labels(labels, &mut series.labels)?,
            None => rest,
        };
        let (value, rest) = split_word(rest);
        ensure!(!value.is_empty(), "the value is missing");
        let value = parse_number(value).context("the value is not a number such as 1.5, 2e3 or NaN")?;
        ensure!(rest.parse::<i64>().is_err(), "timestamps are not supported; remove what follows the value");
        ensure!(rest.is_empty(), "unexpected text after the value");
        series.value = Some(value).filter(|value| value.is_finite());
        // To Prometheus, an empty label is an absent one.
        series.labels.retain(|_, value| !value.is_empty());

        let (kind, suffix) = self.family_of(name);
        series.is_counter = kind == Kind::Counter || !suffix.is_empty();
        match (kind, suffix) {
            (Kind::Histogram, "_bucket") => normalize_bound(&mut series, "le")?,
            (Kind::Summary, "") => normalize_bound(&mut series, "quantile")?,
            (Kind::Histogram, "_count") if self.last_buckets.len() < self.room => {
                let mut bucket = series.clone();
                bucket.name = format!("{}_bucket", &name[..name.len() - suffix.len()]);
                bucket.labels.insert("le".to_owned(), "+Inf".to_owned());
                self.last_buckets.push((number, bucket));
            }
            _ => {}
        }
        self.keep(number, series);
        Ok(())
    }

    /// The kind of the metric that a sample belongs to, and what the sample adds to its name.
    fn family_of(&mut self, name: &'a str) -> (Kind, &'static str) {
        let as_part = |suffix: &'static str| {
            let kind = *self.kinds.get(name.strip_suffix(suffix)?)?;
            (kind == Kind::Histogram || (kind == Kind::Summary && suffix != "_bucket")).then_some((kind, suffix))
        };
        match ["_bucket", "_sum", "_count"].into_iter().find_map(as_part) {
            Some(family) if !self.kinds.contains_key(name) => family,
            _ => (*self.kinds.entry(name).or_insert(Kind::Gauge), ""),
        }
    }

    fn keep(&mut self, line: usize, series: CustomSeries) {
        let id = series.id();
        if let Some(fault) = series.fault() {
            self.content.left_out.add(line, &series.name, fault);
        } else if self.ids.contains(&id) {
            self.content.left_out.add(line, &series.name, "an earlier line has the same name and labels");
        } else if self.content.samples.len() >= self.room {
            self.content.is_cut = true;
            self.content.left_out.add(line, &series.name, TOO_MANY);
        } else {
            self.ids.insert(id.clone());
            self.content.samples.push(Sample { line, id, series });
        }
    }
}

fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_start_matches(BLANKS);
    let (word, rest) = text.split_once(BLANKS).unwrap_or((text, ""));
    (word, rest.trim_start_matches(BLANKS))
}

/// Takes what follows `{`, and gives what follows `}`.
fn read_labels<'a>(mut text: &'a str, labels: &mut BTreeMap<String, String>) -> Result<&'a str> {
    loop {
        text = text.trim_start_matches(BLANKS);
        if let Some(rest) = text.strip_prefix('}') {
            return Ok(rest);
        }
        let (name, rest) = text.split_once('=').context("expected a label such as name=\"value\", or `}`")?;
        let name = name.trim_end_matches(BLANKS);
        ensure!(is_metric_name(name) && !name.contains(':'), "expected a label name of letters, digits and `_`");
        let rest = rest.trim_start_matches(BLANKS).strip_prefix('"').context("a label's value needs double quotes")?;
        let (value, rest) = unescape(rest, Some('"'))?;
        ensure!(labels.insert(name.to_owned(), value).is_none(), "a label is there twice");
        let rest = rest.trim_start_matches(BLANKS);
        ensure!(rest.starts_with([',', '}']), "expected `,` or `}}` after a label's value");
        text = rest.strip_prefix(',').unwrap_or(rest);
    }
}

/// The text up to `end`, and what follows that.
fn unescape(text: &str, end: Option<char>) -> Result<(String, &str)> {
    let mut plain = String::new();
    let mut characters = text.chars();
    loop {
        match characters.next() {
            found if found == end => return Ok((plain, characters.as_str())),
            None => bail!("a label's value has no closing quote"),
            Some('\\') => match characters.next() {
                Some('n') => plain.push('\n'),
                Some(literal @ ('\\' | '"')) => plain.push(literal),
                _ => bail!("unknown escape; write a backslash as two"),
            },
            Some(character) => plain.push(character),
        }
    }
}

fn parse_number(text: &str) -> Option<f64> {
    // Digits that overflow are an error, and not a way to write infinity.
    text.parse().ok().filter(|number: &f64| number.is_finite() || !text.contains(|c: char| c.is_ascii_digit()))
}

/// Writes a bucket's bound or a quantile as node_exporter does, so that `1.0` and `1` are one series.
fn normalize_bound(series: &mut CustomSeries, label: &str) -> Result<()> {
    let Some(text) = series.labels.get_mut(label) else { return Ok(()) };
    let bound = parse_number(text).with_context(|| format!("the label {label} is not a number"))?;
    let scientific = format!("{bound:e}");
    *text = match scientific.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
        Some((_, -4..6)) => bound.to_string(),
        Some((digits, power)) => format!("{digits}e{power:+03}"),
        None if bound.is_nan() => scientific,
        None => if bound > 0.0 { "+Inf" } else { "-Inf" }.to_owned(),
    };
    Ok(())
}
