//! Renders an OpenAPI document as one HTML page. All text from the document goes through [`escape`].

use serde_json::Value;

use crate::http::server::markup::escape;

const STYLE: &str = include_str!("style.css");
const SCHEMA_PREFIX: &str = "#/components/schemas/";
const METHODS: [&str; 5] = ["get", "post", "put", "patch", "delete"];

pub fn page(document: &Value) -> String {
    let title = format!("{} API reference", escape(text(&document["info"]["title"])));
    let version = escape(text(&document["info"]["version"]));
    let introduction = paragraphs(text(&document["info"]["description"]));
    let mut links = String::new();
    let mut sections = String::new();
    for tag in items(&document["tags"]).map(|tag| text(&tag["name"])) {
        let anchor = tag.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        links += &format!(r##"<a href="#{anchor}">{}</a>"##, escape(tag));
        sections += &format!(r#"<h2 id="{anchor}">{}</h2>{}"#, escape(tag), operations(document, tag));
    }
    let schemas: String = fields(&document["components"]["schemas"]).map(named_schema).collect();
    format!(
        r##"<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{STYLE}</style></head><body>
<nav aria-label="Sections">{links}<a href="#schemas">Schemas</a></nav>
<main><h1>{title}</h1>
<p class="muted">Version {version} · <a href="openapi.json">OpenAPI document</a> · <a href="../">Web UI</a></p>
{introduction}{sections}<h2 id="schemas">Schemas</h2>{schemas}</main></body></html>"##
    )
}

fn operations(document: &Value, tag: &str) -> String {
    let mut html = String::new();
    for (path, by_method) in fields(&document["paths"]) {
        for method in METHODS.into_iter().filter(|method| by_method[method]["tags"][0] == tag) {
            html += &operation(document, method, path, &by_method[method]);
        }
    }
    html
}

fn operation(document: &Value, method: &str, path: &str, operation: &Value) -> String {
    let id = escape(text(&operation["operationId"]));
    let mut html = format!(
        r#"<details id="{id}"><summary><b class="{method}">{}</b><code>{}</code><span>{}</span></summary><div>"#,
        method.to_uppercase(),
        escape(path),
        inline(text(&operation["summary"])),
    );
    html += &format!("<p>{}<br>Operation id: <code>{id}</code></p>", inline(text(&operation["description"])));
    for (place, heading) in [("path", "Path parameters"), ("query", "Query parameters")] {
        let parameters = items(&operation["parameters"]).filter(|parameter| parameter["in"] == place);
        let rows: String =
            parameters.map(|it| field_row(text(&it["name"]), it["required"] == true, &it["schema"])).collect();
        if !rows.is_empty() {
            html += &format!("<h3>{heading}</h3><table>{rows}</table>");
        }
    }
    for (content_type, content) in fields(&operation["requestBody"]["content"]) {
        html += &body(document, "Request body", content_type, &content["schema"]);
    }
    for (status, response) in fields(&operation["responses"]).filter(|(status, _)| *status != "default") {
        let heading = format!("Response {status} {}", text(&response["description"]));
        if response["content"].is_null() {
            html += &format!("<h3>{}</h3>", escape(&heading));
        }
        for (content_type, content) in fields(&response["content"]) {
            html += &body(document, &heading, content_type, &content["schema"]);
        }
    }
    for (content_type, content) in fields(&operation["responses"]["default"]["content"]) {
        html += &body_heading("Errors", content_type, &content["schema"]);
    }
    html + "</div></details>"
}

fn body_heading(heading: &str, content_type: &str, schema: &Value) -> String {
    let kind = if schema.is_null() { String::new() } else { format!(" · {}", type_of(schema)) };
    format!("<h3>{} <small>{}{kind}</small></h3>", escape(heading), escape(content_type))
}

/// Shows the top-level fields in place. Deeper ones are a link away.
fn body(document: &Value, heading: &str, content_type: &str, schema: &Value) -> String {
    let resolved = schema_name(schema).map_or(schema, |name| &document["components"]["schemas"][name]);
    body_heading(heading, content_type, schema) + &paragraphs(text(&resolved["description"])) + &field_table(resolved)
}

fn named_schema((name, schema): (&String, &Value)) -> String {
    let name = escape(name);
    let mut definition = field_table(schema);
    if definition.is_empty() {
        definition = format!("<p>{}</p>", type_of(schema));
    }
    let description = paragraphs(text(&schema["description"]));
    format!(r#"<section id="schema-{name}"><h3>{name}</h3>{description}{definition}</section>"#)
}

/// Empty for a schema with no fields.
fn field_table(schema: &Value) -> String {
    let is_required = |name: &str| items(&schema["required"]).any(|required| required == name);
    let rows: String = fields(&schema["properties"]).map(|(name, it)| field_row(name, is_required(name), it)).collect();
    if rows.is_empty() { rows } else { format!("<table>{rows}</table>") }
}

fn field_row(name: &str, is_required: bool, schema: &Value) -> String {
    format!(
        r#"<tr><th scope="row"><code>{}</code>{}</th><td>{}</td><td>{}</td></tr>"#,
        escape(name),
        if is_required { "" } else { " <small>optional</small>" },
        type_of(schema),
        inline(text(&schema["description"])),
    )
}

fn schema_name(schema: &Value) -> Option<&str> {
    schema["$ref"].as_str()?.strip_prefix(SCHEMA_PREFIX)
}

fn type_of(schema: &Value) -> String {
    if let Some(name) = schema_name(schema).map(escape) {
        return format!(r##"<a href="#schema-{name}">{name}</a>"##);
    }
    let literal = |value: &Value| format!("<code>{}</code>", escape(&value.to_string()));
    let mut choices: Vec<_> = items(&schema["anyOf"]).chain(items(&schema["oneOf"])).map(type_of).collect();
    choices.extend(items(&schema["enum"]).chain(schema.get("const")).map(literal));
    if choices.is_empty() {
        let names = items(&schema["type"]).chain([&schema["type"]]).filter_map(Value::as_str);
        choices.extend(names.map(|name| named_type(name, schema)));
    }
    if choices.is_empty() { "any JSON".to_owned() } else { choices.join(" or ") }
}

fn named_type(name: &str, schema: &Value) -> String {
    match name {
        "array" => format!("array of {}", type_of(&schema["items"])),
        "object" if schema["properties"].is_object() => field_table(schema),
        "object" if schema["additionalProperties"].is_object() => {
            format!("map of {}", type_of(&schema["additionalProperties"]))
        }
        "string" if schema["format"].is_string() => format!("string ({})", escape(text(&schema["format"]))),
        _ => escape(name),
    }
}

fn paragraphs(markdown: &str) -> String {
    markdown.split("\n\n").filter(|it| !it.is_empty()).map(|it| format!("<p>{}</p>", inline(it))).collect()
}

/// Code spans are the only Markdown that the document uses.
fn inline(markdown: &str) -> String {
    let span =
        |(index, it): (usize, &str)| if index % 2 == 0 { escape(it) } else { format!("<code>{}</code>", escape(it)) };
    markdown.split('`').enumerate().map(span).collect()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn text_from_the_document_never_becomes_markup() {
        let markup = r#""><blink>`<blink>`"#;
        let field = json!({ "description": markup, "type": "string", "format": markup });
        let schema = json!({ "description": markup, "properties": { markup: field, "kind": { "enum": [markup] } } });
        let content = json!({ markup: { "schema": { "$ref": format!("{SCHEMA_PREFIX}{markup}") } } });
        let html = page(&json!({
            "info": { "title": markup, "version": markup, "description": markup },
            "tags": [{ "name": markup }],
            "paths": { markup: { "post": {
                "tags": [markup],
                "operationId": markup,
                "summary": markup,
                "description": markup,
                "parameters": [{ "in": "query", "name": markup, "schema": { "type": markup } }],
                "requestBody": { "content": content },
                "responses": { markup: { "description": markup }, "default": { "content": content } },
            } } },
            "components": { "schemas": { markup: schema } },
        }));
        assert!(html.contains("Query parameters") && html.contains("&quot;&gt;&lt;blink&gt;"), "{html}");
        assert!(!html.contains("<blink"), "{html}");
    }
}
