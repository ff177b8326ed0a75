//! An item as a document has it.

use serde_json::{Map, Value};

/// Under the names of the API's own requests.
pub type Fields = Map<String, Value>;

fn says_nothing(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        _ => false,
    }
}

/// The fields of these objects, without the empty ones.
pub(super) fn fields_of<const N: usize>(objects: [Value; N]) -> Fields {
    let fields = objects.into_iter().filter_map(|it| if let Value::Object(fields) = it { Some(fields) } else { None });
    fields.flatten().filter(|(_, value)| !says_nothing(value)).collect()
}
