//! The twelve readings as one JSON object. A gap is null.

use std::borrow::Cow;

use fleetward_series::{Reading, Readings};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Serialize, Serializer};

#[derive(Default)]
pub struct ReadingsBody(pub Readings);

impl Serialize for ReadingsBody {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Reading::ALL.map(Reading::name).into_iter().zip(self.0))
    }
}

impl JsonSchema for ReadingsBody {
    fn schema_name() -> Cow<'static, str> {
        "Readings".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let names = Reading::ALL.map(Reading::name);
        let reading = generator.subschema_for::<Option<f64>>().to_value();
        let properties: serde_json::Map<_, _> = names.iter().map(|name| (name.to_string(), reading.clone())).collect();
        json_schema!({ "type": "object", "properties": properties, "required": names })
    }
}

/// Four decimals are more than any page shows, and keep responses short. A tiny custom metric keeps its digits.
pub fn rounded(value: f64) -> f64 {
    let scale = if value.abs() < 0.01 { 1e12 } else { 1e4 };
    (value * scale).round() / scale
}
