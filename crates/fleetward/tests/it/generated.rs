//! Fails when a generated file is stale. `scripts/generate` rewrites them through these tests.

use fleetward::http::{GRAPHQL_FIELDS, graphql_schema, openapi_yaml, routes};
use fleetward_access::Need;

use crate::support::*;

fn assert_current(path: &str, wanted: &str) {
    if std::env::var_os("FLEETWARD_REGENERATE").is_some() {
        std::fs::write(in_repository(path), wanted).unwrap();
    }
    assert!(std::fs::read_to_string(in_repository(path)).unwrap() == wanted, "{path} is stale: run scripts/generate");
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
    let (start, end) = ("<!-- generated: routes -->\n", "<!-- end generated -->");
    let heading = |title| format!("\n## {title}\n\n| Route | Needs | Does |\n|---|---|---|\n");
    let mut tables = String::new();
    for section in routes().chunk_by(|one, next| one.section == next.section) {
        tables += &heading(section[0].section);
        for route in section {
            let needs = needs(route.need) + if route.needs_recent_login { ", and a recent login" } else { "" };
            tables += &format!("| `{} {}` | {needs} | {} |\n", route.method, route.path, route.summary);
        }
    }
    tables += "\n## GraphQL fields\n\n| Field | Needs |\n|---|---|\n";
    for (field, need) in GRAPHQL_FIELDS {
        tables += &format!("| `{field}` | {} |\n", needs(*need));
    }
    let page = std::fs::read_to_string(in_repository("docs/routes.md")).unwrap();
    let (before, after) = (page.split_once(start).unwrap().0, page.split_once(end).unwrap().1);
    assert_current("docs/routes.md", &format!("{before}{start}{tables}\n{end}{after}"));
}

#[tokio::test]
async fn both_ways_of_refusing_a_graphql_request_are_described() {
    let (hub, document) = (TestHub::start().await, fleetward::http::openapi());
    let described = &document["paths"]["/graphql"]["post"]["responses"]["400"]["content"];
    for (body, content_type) in [(json!({ "query": "" }), "application/json"), (json!({}), "application/problem+json")]
    {
        let answer = hub.owner.post("/graphql", body).await;
        assert_eq!(answer.header("content-type"), content_type);
        assert!(described[content_type].is_object(), "{described}");
        answer.expect(400);
    }
}
