//! The body of a command's result.

use serde_json::{Value, json};

pub fn succeeded(message: &str, data: Value) -> Value {
    json!({ "success": true, "message": message, "data": data })
}

pub fn failed(code: &str, message: &str) -> Value {
    json!({ "success": false, "message": message, "error": { "code": code, "message": message } })
}
