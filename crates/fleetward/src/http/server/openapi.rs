//! Writes the OpenAPI file from the route table and the handlers' own types, so that it cannot drift from them.

use axum::http::StatusCode;
use fleetward_access::Need;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::cookie::COOKIE_NAME;
use super::route::Route;

const INTRODUCTION: &str = "\
Use the routes under `/v1`. Those in the Compatibility sections are for third-party agents and existing scripts.

Authenticate with `Authorization: Bearer TOKEN`, or log in with `POST /v1/session` and send the session cookie. \
With the cookie, also send the session's `csrf_token` in the `X-CSRF-Token` header on every request but GET.

Under `/v1`, fields are snake_case, times are RFC 3339 (Unix seconds in history), and errors are `application/problem+json` with a stable `code`. \
A list has `items` and `next_cursor`: pass that as `cursor` to get the next page.";

/// What a handler's argument or response adds to the description of its route.
pub trait Described {
    fn describe(_: &mut Operation) {}
}

impl Described for axum::extract::Request {}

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
        impl<F, Returned, $($argument: Described),*> DescribedHandler<($($argument,)*)> for F
        where
            F: Fn($($argument),*) -> Returned,
            Returned: Future<Output: Described>,
        {
            fn describe(operation: &mut Operation) {
                $($argument::describe(operation);)*
                Returned::Output::describe(operation);
            }
        }
    )+};
}

described_handlers!(()(A)(A, B)(A, B, C)(A, B, C, D)(A, B, C, D, E)(A, B, C, D, E, G)(A, B, C, D, E, G, H));

/// A type may differ between requests and responses, so each direction has its own set of schemas.
pub struct Operation {
    path: &'static str,
    fields: Value,
    requests: SchemaGenerator,
    responses: SchemaGenerator,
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

    pub fn takes_form<T: JsonSchema>(&mut self) {
        let schema = self.requests.subschema_for::<T>();
        self.takes("application/x-www-form-urlencoded", schema);
    }

    pub fn takes_one_or_many<T: JsonSchema>(&mut self) {
        let forms = [self.requests.subschema_for::<T>(), self.requests.subschema_for::<Vec<T>>()];
        self.takes("application/json", schemars::json_schema!({ "anyOf": forms }));
    }

    pub fn takes(&mut self, content_type: &str, schema: Schema) {
        self.fields["requestBody"] = json!({ "content": { content_type: { "schema": schema } } });
    }

    pub fn returns_nothing(&mut self, status: StatusCode) {
        self.fields["responses"][status.as_str()]["description"] = json!(status.canonical_reason());
    }

    pub fn returns_json<T: JsonSchema>(&mut self, status: StatusCode) {
        self.returns_nothing(status);
        let schema = self.responses.subschema_for::<T>();
        self.fields["responses"][status.as_str()]["content"]["application/json"] = json!({ "schema": schema });
    }

    pub fn returns_raw(&mut self, status: StatusCode, content_type: &str) {
        self.returns_nothing(status);
        self.fields["responses"][status.as_str()]["content"][content_type] = json!({});
    }

    fn describe(&mut self, route: &Route, all: &[Route]) -> Value {
        self.path = route.path;
        self.fields = json!({
            "tags": [route.section],
            "operationId": route.operation_id,
            "summary": route.summary,
            "description": description(route, all),
            "security": security(route.need),
        });
        (route.describe)(self);
        let errors = route.error_format;
        let content = json!({ errors.content_type: { "schema": (errors.schema)(&mut self.responses) } });
        // A status that is listed no longer falls under `default`, but an error may have it too.
        if let Some(own) = self.fields.pointer_mut("/responses/400/content") {
            own[errors.content_type] = content[errors.content_type].clone();
        }
        self.fields["responses"]["default"] = json!({ "description": "An error", "content": content });
        self.fields.take()
    }
}

fn description(route: &Route, all: &[Route]) -> String {
    let mut text = format!("Needs {}.", route.need);
    if route.needs_recent_login {
        text += " A browser's session must have logged in or re-authenticated recently.";
    }
    if route.always_needs_csrf_token {
        text += " A session must send its CSRF token in the X-CSRF-Token header.";
    }
    if let Some(equivalent) = all.iter().find(|other| Some(other.operation_id) == route.v1_equivalent) {
        text += &format!(" New clients should use {} {}.", equivalent.method, equivalent.path);
    }
    text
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

/// Points references to request schemas at `<name>Input`, the names that they get in the file.
fn rename_request_references(value: &mut Value) {
    match value {
        Value::String(text) => {
            if let Some(name) = text.strip_prefix(REQUEST_PREFIX) {
                *text = format!("#/components/schemas/{name}Input");
            }
        }
        Value::Array(items) => items.iter_mut().for_each(rename_request_references),
        Value::Object(fields) => fields.values_mut().for_each(rename_request_references),
        _ => {}
    }
}

/// `{}` and `true` both allow any value, but some client generators accept only `{}` for a property.
fn spell_out_open_properties(schema: &mut Schema) {
    let properties = schema.get_mut("properties").and_then(Value::as_object_mut);
    for property in properties.into_iter().flat_map(Map::values_mut).filter(|property| **property == true) {
        *property = json!({});
    }
}

pub fn document(routes: &[Route]) -> Value {
    let settings = |path: &'static str| {
        let settings = SchemaSettings::draft2020_12().with(|it| it.definitions_path = path.into());
        settings.with_transform(RecursiveTransform(spell_out_open_properties))
    };
    let mut operation = Operation {
        path: "",
        fields: Value::Null,
        requests: settings("/components/requestSchemas").for_deserialize().into_generator(),
        responses: settings("/components/schemas").for_serialize().into_generator(),
    };
    let mut paths = json!({});
    for route in routes {
        paths[route.path.replace('*', "")][route.method.as_str().to_lowercase()] = operation.describe(route, routes);
    }
    let mut sections: Vec<_> = routes.iter().map(|route| json!({ "name": route.section })).collect();
    sections.dedup();
    let requests = operation.requests.take_definitions(true).into_iter().map(|(name, schema)| (name + "Input", schema));
    let schemas: Map<_, _> = requests.chain(operation.responses.take_definitions(true)).collect();
    let mut document = json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Fleetward",
            "description": INTRODUCTION,
            "version": crate::VERSION,
            "license": { "name": "MIT OR Apache-2.0" },
        },
        "tags": sections,
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "bearer": { "type": "http", "scheme": "bearer" },
                "session": { "type": "apiKey", "in": "cookie", "name": COOKIE_NAME },
            },
        },
    });
    rename_request_references(&mut document);
    document.sort_all_objects();
    document
}
