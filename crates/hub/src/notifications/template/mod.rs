//! A webhook's body template. Every value is escaped for the content type, and the template cannot prevent it.
//!
//! A leaked token can save a template, so its source, its language, its steps and its output are all bounded.

mod escape;
mod language;
mod variables;

use std::io;
use std::sync::Arc;

pub use escape::ContentType;
use escape::{JsonPosition, text_of};
use minijinja::{Environment, ErrorKind, UndefinedBehavior, Value};
use parking_lot::Mutex;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::wording::Message;
use crate::{Error, Result};

const MAX_SOURCE_BYTES: usize = 8 << 10;
const MAX_OUTPUT_BYTES: usize = 1 << 20;
const MAX_STEPS: u64 = 100_000;

/// Has no `Debug`, because people paste keys into templates.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Template {
    pub source: String,
    pub content_type: ContentType,
}

/// The output so far. The engine writes to it, and the formatter asks it where a value will land.
#[derive(Default)]
struct Body {
    bytes: Vec<u8>,
    position: JsonPosition,
}

struct BodyWriter(Arc<Mutex<Body>>);

impl io::Write for BodyWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut body = self.0.lock();
        if body.bytes.len() + bytes.len() > MAX_OUTPUT_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        body.position = bytes.iter().copied().fold(body.position, JsonPosition::after);
        body.bytes.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn at_line(line: impl std::fmt::Display, problem: &str) -> String {
    format!("template, line {line}: {problem}")
}

fn explain(error: minijinja::Error) -> String {
    let problem = match (error.kind(), error.detail()) {
        (ErrorKind::WriteFailure, _) => format!("its output is over {} KiB", MAX_OUTPUT_BYTES >> 10),
        (ErrorKind::OutOfFuel, _) => format!("it takes over {MAX_STEPS} steps"),
        (kind, Some(detail)) => format!("{kind}: {detail}"),
        (kind, None) => kind.to_string(),
    };
    error.line().map_or_else(|| format!("template: {problem}"), |line| at_line(line, &problem))
}

impl Template {
    /// Checks the source, and renders each kind of message once.
    pub fn new(source: String, content_type: ContentType) -> Result<Self> {
        if source.len() > MAX_SOURCE_BYTES {
            return Err(Error::invalid(format!("template must have at most {MAX_SOURCE_BYTES} bytes")));
        }
        let samples = variables::samples();
        language::check(&source, &samples[0]).map_err(Error::invalid)?;
        let template = Self { source, content_type };
        for sample in &samples {
            template.render_variables(sample).map_err(Error::invalid)?;
        }
        Ok(template)
    }

    pub fn render(&self, message: &Message) -> Result<String, String> {
        self.render_variables(&variables::of(message))
    }

    /// The words that may be keys, in case a receiver quotes the body in an error.
    pub fn possible_secrets(&self) -> impl Iterator<Item = &str> {
        let words = self.source.split(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c));
        words.filter(|word| word.len() >= 12 || word.contains(|c: char| c.is_ascii_digit()))
    }

    fn render_variables(&self, variables: &serde_json::Value) -> Result<String, String> {
        let body = Arc::<Mutex<Body>>::default();
        let environment = self.environment(body.clone());
        let template = environment.template_from_str(&self.source).map_err(explain)?;
        template.render_captured_to(variables, BodyWriter(body.clone())).map_err(explain)?;
        let text = String::from_utf8_lossy(&body.lock().bytes).into_owned();
        if self.content_type == ContentType::Json
            && let Err(error) = serde_json::from_str::<IgnoredAny>(&text)
        {
            return Err(format!("template does not produce valid JSON: {error} of its output"));
        }
        Ok(text)
    }

    fn environment(&self, body: Arc<Mutex<Body>>) -> Environment<'_> {
        let content_type = self.content_type;
        let mut environment = Environment::empty();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment.set_fuel(Some(MAX_STEPS));
        environment.set_formatter(move |output, _, value| {
            let position = body.lock().position;
            Ok(output.write_str(&content_type.escape(value, position)?)?)
        });
        language::add_filters(&mut environment);
        environment
    }
}

fn invalid(problem: &'static str) -> minijinja::Error {
    minijinja::Error::new(ErrorKind::InvalidOperation, problem)
}

/// For a filter. A list as text could be far longer than any single value.
fn scalar_text(value: &Value) -> Result<String, minijinja::Error> {
    if value.is_undefined() {
        return Err(ErrorKind::UndefinedError.into());
    }
    if value.as_object().is_some() {
        return Err(invalid("this filter takes text or a number"));
    }
    text_of(value)
}
