//! Writes the OpenAPI file from the route table and the handlers' own types, so that it cannot drift from them.

use axum::http::StatusCode;
use fleetward_access::Need;
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::cookie::COOKIE_NAME;
use super::{Route, routes};

/// What a handler's argument or answer adds to the description of its route.
pub trait Described {
    fn describe(_: &mut Operation) {}
}

impl<T: Described, E> Described for Result<T, E> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

pub trait DescribedHandler<Arguments> {
    fn describe(operation: &mut Operation);
}

macro_rules! described_handlers {
    ($(($($argument:ident),*))+) => {$(
        impl<F, Answer, $($argument: Described),*> DescribedHandler<($($argument,)*)> for F
        where
            F: Fn($($argument),*) -> Answer,
            Answer: Future<Output: Described>,
        {
            fn describe(operation: &mut Operation) {
                $($argument::describe(operation);)*
                Answer::Output::describe(operation);
            }
        }
    )+};
}

described_handlers!(()(A)(A, B)(A, B, C)(A, B, C, D)(A, B, C, D, E)(A, B, C, D, E, G));

/// A type may differ between requests and answers, so each direction has its own set of schemas.
pub struct Operation {
    path: &'static str,
    fields: Value,
    requests: SchemaGenerator,
    answers: SchemaGenerator,
}

const REQUEST_PREFIX: &str = "#/components/requestSchemas/";

impl Operation {
    fn add_parameter(&mut self, parameter: Value) {
        match &mut self.fields["parameters"] {
            Value::Array(list) => list.push(parameter),
            absent => *absent = json!([parameter]),
        }
    }

    pub fn takes_path<T: JsonSchema>(&mut self, index: usize) {
        let name = self.path.split(['{', '}']).nth(index * 2 + 1).map(|name| name.trim_start_matches('*'));
        let schema = self.requests.subschema_for::<T>();
        self.add_parameter(json!({ "name": name, "in": "path", "required": true, "schema": schema }));
    }

    pub fn takes_query<T: JsonSchema>(&mut self) {
        let object = T::json_schema(&mut self.requests).to_value();
        for (name, schema) in object["properties"].as_object().into_iter().flatten() {
            let required = object["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
            self.add_parameter(json!({ "name": name, "in": "query", "required": required, "schema": schema }));
        }
    }

    pub fn takes_json<T: JsonSchema>(&mut self) {
        let schema = self.requests.subschema_for::<T>();
        self.takes("application/json", schema);
    }

    pub fn takes_one_or_many<T: JsonSchema>(&mut self) {
        let forms = [self.requests.subschema_for::<T>(), self.requests.subschema_for::<Vec<T>>()];
        self.takes("application/json", schemars::json_schema!({ "anyOf": forms }));
    }

    pub fn takes(&mut self, content_type: &str, schema: Schema) {
        self.fields["requestBody"] = json!({ "content": { content_type: { "schema": schema } } });
    }

    pub fn answers_nothing(&mut self, status: StatusCode) {
        self.fields["responses"][status.as_str()]["description"] = json!(status.canonical_reason());
    }

    pub fn answers_json<T: JsonSchema>(&mut self, status: StatusCode) {
        self.answers_nothing(status);
        let schema = self.answers.subschema_for::<T>();
        self.fields["responses"][status.as_str()]["content"]["application/json"] = json!({ "schema": schema });
    }

    pub fn answers_raw(&mut self, status: StatusCode, content_type: &str) {
        self.answers_nothing(status);
        self.fields["responses"][status.as_str()]["content"][content_type] = json!({});
    }

    fn describe(&mut self, route: &Route) -> Value {
        self.path = route.path;
        self.fields = json!({
            "tags": [route.section],
            "summary": route.summary,
            "description": format!("Needs {}.", route.need),
            "security": security(route.need),
        });
        (route.describe)(self);
        let content = json!({ route.dialect.content_type(): { "schema": route.dialect.schema(&mut self.answers) } });
        // A status that is listed no longer falls under `default`, but a refusal may have it too.
        if let Some(own) = self.fields.pointer_mut("/responses/400/content") {
            own[route.dialect.content_type()] = content[route.dialect.content_type()].clone();
        }
        self.fields["responses"]["default"] = json!({ "description": "A refusal or a fault", "content": content });
        self.fields.take()
    }
}

fn security(need: Need) -> Value {
    match need {
        Need::Public => json!([]),
        Need::Session(_) => json!([{ "session": [] }]),
        Need::HostToken | Need::HostOrSharedToken | Need::Reporter => json!([{ "bearer": [] }]),
        Need::Scope(scope) if scope.is_for_reports() => json!([{ "bearer": [scope] }]),
        Need::Scope(scope) => json!([{ "bearer": [scope] }, { "session": [] }]),
        Need::AnyCaller => json!([{ "bearer": [] }, { "session": [] }]),
    }
}

/// Points references to request schemas at `<name>Input`, where they are filed.
fn refile_request_references(value: &mut Value) {
    match value {
        Value::String(text) => {
            if let Some(name) = text.strip_prefix(REQUEST_PREFIX) {
                *text = format!("#/components/schemas/{name}Input");
            }
        }
        Value::Array(items) => items.iter_mut().for_each(refile_request_references),
        Value::Object(fields) => fields.values_mut().for_each(refile_request_references),
        _ => {}
    }
}

pub fn openapi() -> Value {
    let settings = |path: &'static str| SchemaSettings::draft2020_12().with(|it| it.definitions_path = path.into());
    let mut operation = Operation {
        path: "",
        fields: Value::Null,
        requests: settings("/components/requestSchemas").for_deserialize().into_generator(),
        answers: settings("/components/schemas").for_serialize().into_generator(),
    };
    let mut paths = json!({});
    for route in routes() {
        paths[route.path.replace('*', "")][route.method.as_str().to_lowercase()] = operation.describe(&route);
    }
    let requests = operation.requests.take_definitions(true).into_iter().map(|(name, schema)| (name + "Input", schema));
    let schemas: Map<_, _> = requests.chain(operation.answers.take_definitions(true)).collect();
    let mut document = json!({
        "openapi": "3.1.0",
        "info": { "title": "Fleetward", "version": crate::VERSION, "license": { "name": "MIT OR Apache-2.0" } },
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "bearer": { "type": "http", "scheme": "bearer" },
                "session": { "type": "apiKey", "in": "cookie", "name": COOKIE_NAME },
            },
        },
    });
    refile_request_references(&mut document);
    document.sort_all_objects();
    document
}

pub fn openapi_yaml() -> anyhow::Result<String> {
    Ok(format!("# Generated by scripts/generate. Do not edit.\n{}", serde_saphyr::to_string(&openapi())?))
}
