//! What is kept of an agent's result of a command.

use fleetward_store::Outcome;
use serde_json::{Value, json};

use crate::Result;
use crate::json_size::JsonSize;
use crate::redact::{clean, redact, redact_echoes, redact_marked};
use crate::text::shorten;

const RESULT_LIMIT: JsonSize = JsonSize { bytes: 1_000_000, objects: 20_000 };
const MAX_MESSAGE_BYTES: usize = 2_000;
const MAX_CODE_BYTES: usize = 80;

pub(super) fn check_size(outcome: &Outcome) -> Result<()> {
    let checked = RESULT_LIMIT.check("a result", &(&outcome.data, &outcome.error));
    checked.map_err(|error| error.with_code("COMMAND_RESULT_TOO_LARGE"))
}

/// Opstage's result has objects where its SDK sends anything, or nothing.
fn make_object(value: &mut Value) {
    match value {
        Value::Object(_) => {}
        Value::Null => *value = json!({}),
        other => *other = json!({ "value": other.take() }),
    }
}

pub(super) fn sanitize(mut outcome: Outcome, masked_payload: &Value) -> Outcome {
    outcome.message.iter_mut().for_each(|message| clean(message, MAX_MESSAGE_BYTES));
    make_object(&mut outcome.error);
    redact(&mut outcome.error);
    outcome.data.edit(|data| {
        make_object(data);
        redact(data);
        let schema = data["action"]["inputSchema"].clone();
        for part in ["initialPayload", "currentState"] {
            data.get_mut(part).into_iter().for_each(|values| redact_marked(values, &schema));
        }
        redact_echoes(data, masked_payload);
    });
    outcome
}

/// A code, and a message if there is one.
pub(super) fn reason_for_failure(outcome: &Outcome) -> (String, Option<String>) {
    let mut code = outcome.error["code"].as_str().unwrap_or("ACTION_FAILED").to_owned();
    let mut message = outcome.error["message"].as_str().map(str::to_owned).or(outcome.message.clone());
    shorten(&mut code, MAX_CODE_BYTES);
    message.iter_mut().for_each(|message| shorten(message, MAX_MESSAGE_BYTES));
    (code, message)
}
