//! Finds one value in a JSON body. It builds no tree, which could be many times the body's size.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::InvalidProbe;
use crate::invalid::invalid;
use crate::stop::Stop;

const MAX_STEPS: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct JsonTest {
    /// Keys and indexes.
    steps: Vec<String>,
    value: Option<String>,
}

impl JsonTest {
    pub fn parse(path: &str, value: Option<String>) -> Result<Self, InvalidProbe> {
        let path = path.trim();
        let steps = match path.strip_prefix('/') {
            Some(pointer) => Some(pointer.split('/').map(|step| step.replace("~1", "/").replace("~0", "~")).collect()),
            None => dotted_steps(path),
        };
        let problem = "expected up to 32 keys and indexes, such as checks[0].status or /checks/0/status";
        let steps = steps.filter(|steps| steps.len() <= MAX_STEPS).ok_or_else(|| invalid("json_path", problem))?;
        Ok(Self { steps, value })
    }

    pub fn evaluate(&self, body: &str) -> Result<(), Stop> {
        let mut reader = serde_json::Deserializer::from_slice(body.as_bytes());
        let search = Search { steps: &self.steps, expected: self.value.as_deref().unwrap_or_default() };
        match search.deserialize(&mut reader).and_then(|found| reader.end().map(|()| found)) {
            Err(_) => Err(Stop::unexpected("The body is not valid JSON")),
            Ok(None) => Err(Stop::unexpected("The JSON has nothing at the path")),
            Ok(Some(false)) if self.value.is_some() => Err(Stop::unexpected("The JSON has another value at the path")),
            Ok(Some(_)) => Ok(()),
        }
    }
}

/// `a.b[0].c`, which may start with JSONPath's `$`.
fn dotted_steps(path: &str) -> Option<Vec<String>> {
    let mut steps = Vec::new();
    if path == "$" {
        return Some(steps);
    }
    let path = path.strip_prefix('$').filter(|rest| rest.starts_with(['.', '['])).unwrap_or(path);
    for part in path.strip_prefix('.').unwrap_or(path).split('.') {
        let mut pieces = part.split('[');
        let key = pieces.next()?;
        if part.is_empty() || key.contains([']', '*']) {
            return None;
        }
        if !key.is_empty() {
            steps.push(key.to_owned());
        }
        for piece in pieces {
            steps.push(piece.strip_suffix(']')?.parse::<usize>().ok()?.to_string());
        }
    }
    Some(steps)
}

/// Gives `None` if nothing is at the path, and otherwise whether it is the expected value.
#[derive(Clone, Copy)]
struct Search<'a> {
    steps: &'a [String],
    expected: &'a str,
}

impl Search<'_> {
    fn found(self, is_expected: bool) -> Option<bool> {
        self.steps.is_empty().then_some(is_expected)
    }

    fn below(self) -> Self {
        Self { steps: &self.steps[1..], ..self }
    }

    fn found_integer(self, value: i128) -> Option<bool> {
        let is_expected = match self.expected.parse::<i128>() {
            Ok(expected) => expected == value,
            Err(_) => self.expected_number() == Some(value as f64),
        };
        self.found(is_expected)
    }

    fn expected_number(self) -> Option<f64> {
        self.expected.parse().ok()
    }
}

impl<'de> DeserializeSeed<'de> for Search<'_> {
    type Value = Option<bool>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Search<'_> {
    type Value = Option<bool>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(self.found(self.expected == "null"))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Self::Value, E> {
        Ok(self.found(self.expected.parse() == Ok(value)))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Self::Value, E> {
        Ok(self.found_integer(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Self::Value, E> {
        Ok(self.found_integer(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Self::Value, E> {
        Ok(self.found(self.expected_number() == Some(value)))
    }

    fn visit_str<E>(self, value: &str) -> Result<Self::Value, E> {
        Ok(self.found(self.expected == value))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let wanted = self.steps.first().and_then(|step| step.parse::<usize>().ok());
        let mut found = None;
        let mut count = 0;
        loop {
            let has_item = if wanted == Some(count) {
                items.next_element_seed(self.below())?.map(|inner| found = inner).is_some()
            } else {
                items.next_element::<IgnoredAny>()?.is_some()
            };
            if !has_item {
                return Ok(found.or(self.found(count == 0 && self.expected == "[]")));
            }
            count += 1;
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut found = None;
        let mut is_empty = true;
        while let Some(key) = entries.next_key::<String>()? {
            is_empty = false;
            if self.steps.first() == Some(&key) {
                found = entries.next_value_seed(self.below())?;
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
        }
        Ok(found.or(self.found(is_empty && self.expected == "{}")))
    }
}
