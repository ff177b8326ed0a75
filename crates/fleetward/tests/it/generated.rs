//! Fails when a generated file is stale. `scripts/generate` rewrites them through these tests.

use fleetward::http::{GRAPHQL_FIELDS, graphql_schema, openapi_yaml, routes};
use fleetward_access::Need;
use fleetward_wire::resource::ResourceKind;

use crate::support::*;

fn assert_current(path: &str, wanted: &str) {
    if std::env::var_os("FLEETWARD_REGENERATE").is_some() {
        std::fs::write(in_repository(path), wanted).unwrap();
    }
    assert!(std::fs::read_to_string(in_repository(path)).unwrap() == wanted, "{path} is stale: run scripts/generate");
}

/// For a page that is written by hand, apart from one marked section.
fn assert_section_current(path: &str, name: &str, wanted: &str) {
    let start = format!("<!-- generated: {name} -->\n");
    let end = "<!-- end generated -->";
    let page = std::fs::read_to_string(in_repository(path)).unwrap();
    let before = page.split_once(&start).unwrap().0;
    let after = page.split_once(end).unwrap().1;
    assert_current(path, &format!("{before}{start}{wanted}\n{end}{after}"));
}

#[test]
fn the_openapi_file_is_current() {
    assert_current("api/openapi.yaml", &openapi_yaml().unwrap());
}

#[test]
fn the_graphql_schema_is_current() {
    assert_current("api/schema.graphql", &graphql_schema());
}

fn needs(need: Need) -> String {
    match need {
        Need::Scope(scope) => match scope.lowest_role() {
            Some(role) => format!("`{scope}` ({role})"),
            None => format!("`{scope}` (API tokens only)"),
        },
        other => other.to_string(),
    }
}

#[test]
fn the_route_table_in_the_docs_is_current() {
    let heading = |title| format!("\n## {title}\n\n| Route | Requires | Description |\n|---|---|---|\n");
    let mut tables = String::new();
    for section in routes().chunk_by(|one, next| one.section == next.section) {
        tables += &heading(section[0].section);
        for route in section {
            let needs = needs(route.need) + if route.needs_recent_login { ", and a recent login" } else { "" };
            tables += &format!("| `{} {}` | {needs} | {} |\n", route.method, route.path, route.summary);
        }
    }
    tables += "\n## GraphQL fields\n\n| Field | Requires |\n|---|---|\n";
    for (field, need) in GRAPHQL_FIELDS {
        tables += &format!("| `{field}` | {} |\n", needs(*need));
    }
    assert_section_current("docs/routes.md", "routes", &tables);
}

#[test]
fn the_metric_table_in_the_docs_is_current() {
    let in_words = |name: Value| text(&name).replace('_', " ");
    let mut table =
        "\n| Name | Description | Resource | Unit | History | In Prometheus |\n|---|---|---|---|---|---|\n".to_owned();
    for kind in ResourceKind::ALL {
        let label = kind.definition().parent.map(|_| format!("{{{}}}", kind.definition().prometheus_label));
        let label = label.unwrap_or_default();
        for metric in kind.metrics() {
            let definition = metric.definition();
            let cells = [
                format!("`{metric}`"),
                definition.label.to_owned(),
                in_words(json!(kind)),
                in_words(json!(definition.unit)),
                if definition.history.is_some() { "yes" } else { "no" }.to_owned(),
                definition.prometheus.map(|it| format!("`{}{label}`", it.name)).unwrap_or_default(),
            ];
            table += &format!("| {} |\n", cells.join(" | "));
        }
    }
    assert_section_current("docs/metrics.md", "metrics", &table);
}

#[tokio::test]
async fn both_ways_of_refusing_a_graphql_request_are_described() {
    let hub = TestHub::start().await;
    let document = fleetward::http::openapi();
    let described = &document["paths"]["/graphql"]["post"]["responses"]["400"]["content"];
    for (body, content_type) in [(json!({ "query": "" }), "application/json"), (json!({}), "application/problem+json")]
    {
        let response = hub.owner.post("/graphql", body).await;
        assert_eq!(response.header("content-type"), content_type);
        assert!(described[content_type].is_object(), "{described}");
        response.expect(400);
    }
}
