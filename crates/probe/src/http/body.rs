//! What a check expects of a response's body.

use std::sync::Arc;
use std::time::Instant;

use fleetward_wire::check::ProbeOptions;
use regex_lite::{Regex, RegexBuilder};

use super::MAX_BODY_BYTES;
use super::json::JsonTest;
use crate::invalid::invalid;
use crate::stop::Stop;
use crate::{InvalidProbe, Runtime};

/// Matching takes time in proportion to these two multiplied.
const MAX_SEARCHED_BYTES: usize = 64 << 10;
const MAX_COMPILED_BYTES: usize = 32 << 10;

#[derive(Clone, Debug)]
pub(super) struct BodyTests {
    keyword: Option<String>,
    absent_keyword: Option<String>,
    pattern: Option<Arc<Regex>>,
    json: Option<JsonTest>,
}

impl BodyTests {
    pub fn parse(options: &ProbeOptions) -> Result<Self, InvalidProbe> {
        let compile = |pattern| RegexBuilder::new(pattern).size_limit(MAX_COMPILED_BYTES).nest_limit(20).build();
        let pattern = options.pattern.as_deref().map(compile).transpose().map_err(|error| invalid("pattern", error))?;
        let json = match (&options.json_path, &options.json_value) {
            (Some(path), value) => Some(JsonTest::parse(path, value.clone())?),
            (None, Some(_)) => return Err(invalid("json_value", "it needs json_path")),
            (None, None) => None,
        };
        Ok(Self {
            keyword: options.keyword.clone(),
            absent_keyword: options.absent_keyword.clone(),
            pattern: pattern.map(Arc::new),
            json,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.keyword.is_none() && self.absent_keyword.is_none() && self.pattern.is_none() && self.json.is_none()
    }

    pub async fn evaluate(&self, body: Vec<u8>, runtime: &impl Runtime, deadline: Instant) -> Result<(), Stop> {
        self.evaluate_text(&body)?;
        let Some(pattern) = self.pattern.clone() else { return Ok(()) };
        let start = String::from_utf8_lossy(&body[..body.len().min(MAX_SEARCHED_BYTES)]).into_owned();
        drop(body);
        match runtime.compute(move || pattern.is_match(&start), deadline).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(Stop::unexpected("The body does not match the pattern")),
            Err(_) => Err(Stop::NotRun("There was no time left to match the pattern".to_owned())),
        }
    }

    fn evaluate_text(&self, body: &[u8]) -> Result<(), Stop> {
        let was_cut = body.len() >= MAX_BODY_BYTES;
        let text = String::from_utf8_lossy(body);
        if self.keyword.as_deref().is_some_and(|keyword| !text.contains(keyword)) {
            let searched = if was_cut { "The first 1 MiB of the body" } else { "The body" };
            return Err(Stop::Unexpected(format!("{searched} does not contain the keyword")));
        }
        if self.absent_keyword.as_deref().is_some_and(|keyword| text.contains(keyword)) {
            return Err(Stop::unexpected("The body contains the keyword that must be absent"));
        }
        match &self.json {
            Some(_) if was_cut => Err(Stop::unexpected("The body is too large to read as JSON: the limit is 1 MiB")),
            Some(json) => json.evaluate(text.trim_start_matches('\u{FEFF}')),
            None => Ok(()),
        }
    }
}
