//! Rules that hold for the whole route table and the whole OpenAPI document.

use std::collections::BTreeSet;

use fleetward::http::{Route, openapi, routes};
use fleetward_access::Need;

use super::*;

/// Each older route, with its `/v1` equivalent.
fn equivalents(routes: &[Route]) -> Vec<(&Route, &Route)> {
    let find = |id| routes.iter().find(|route| route.operation_id == id).unwrap_or_else(|| panic!("no operation {id}"));
    routes.iter().filter_map(|older| Some((older, find(older.v1_equivalent?)))).collect()
}

fn operation<'a>(document: &'a Value, route: &Route) -> &'a Value {
    &document["paths"][route.path.replace('*', "")][route.method.as_str().to_lowercase()]
}

fn current_v1_routes() -> Vec<Route> {
    routes().into_iter().filter(|route| route.path.starts_with("/v1/") && route.v1_equivalent.is_none()).collect()
}

/// Adds the schemas that the value refers to, and those that they refer to.
fn add_referenced<'a>(document: &'a Value, value: &'a Value, names: &mut BTreeSet<&'a str>) {
    if let Some(name) = value["$ref"].as_str().and_then(|target| target.strip_prefix("#/components/schemas/"))
        && names.insert(name)
    {
        add_referenced(document, &document["components"]["schemas"][name], names);
    }
    let fields = value.as_object().into_iter().flat_map(|fields| fields.values());
    for inner in fields.chain(value.as_array().into_iter().flatten()) {
        add_referenced(document, inner, names);
    }
}

#[test]
fn every_operation_has_a_unique_camel_case_id() {
    let document = openapi();
    let mut seen = BTreeSet::new();
    for route in routes() {
        let id = operation(&document, &route)["operationId"].as_str().unwrap_or_default();
        let is_camel_case = id.starts_with(char::is_lowercase) && id.chars().all(|c| c.is_ascii_alphanumeric());
        assert!(is_camel_case && seen.insert(id), "{} {} has the id {id:?}", route.method, route.path);
    }
}

#[test]
fn every_route_under_api_has_a_v1_equivalent_or_a_reason_to_have_none() {
    // Pulse's agents and uninstallers speak their own protocol, and SSO providers have the callback registered.
    let is_pulse_protocol =
        |route: &Route| route.operation_id.starts_with("pulse") && route.path.starts_with("/api/agent");
    let routes = routes();
    let without = routes.iter().filter(|route| route.path.starts_with("/api/") && route.v1_equivalent.is_none());
    let unexplained: Vec<_> = without.filter(|route| !is_pulse_protocol(route)).map(|route| route.path).collect();
    assert_eq!(unexplained, ["/api/oidc/callback"]);
}

#[test]
fn a_v1_route_is_protected_no_less_than_the_route_that_it_replaces() {
    // Scripts already call these two without the CSRF token.
    let released_without_csrf = ["cancelCommand", "runServiceAction"];
    let routes = routes();
    for (older, v1) in equivalents(&routes) {
        let id = v1.operation_id;
        assert!(v1.need == older.need || older.need == Need::Public, "{id} needs {}, not {}", v1.need, older.need);
        assert_eq!(v1.needs_recent_login, older.needs_recent_login, "{id}: recent login");
        let needs_csrf = older.always_needs_csrf_token && !released_without_csrf.contains(&id);
        assert!(v1.always_needs_csrf_token || !needs_csrf, "{id} must need the CSRF token");
    }
    for route in routes.iter().filter(|route| route.path.starts_with("/api/admin/")) {
        let is_exempt = route.method == "GET" || route.need == Need::Public;
        assert!(route.always_needs_csrf_token || is_exempt, "{} must need the CSRF token", route.operation_id);
    }
}

#[test]
fn fields_and_parameters_are_snake_case_and_errors_are_problems() {
    let document = openapi();
    let mut schemas = BTreeSet::new();
    let mut names = Vec::new();
    for route in current_v1_routes() {
        let operation = operation(&document, &route);
        // RFC 8693 has its own errors.
        let error_type =
            if route.operation_id == "exchangeToken" { "application/json" } else { "application/problem+json" };
        assert!(operation["responses"]["default"]["content"][error_type].is_object(), "{operation}");
        names.extend(operation["parameters"].as_array().into_iter().flatten().map(|it| text(&it["name"])));
        add_referenced(&document, operation, &mut schemas);
    }
    for schema in schemas {
        let fields = document["components"]["schemas"][schema]["properties"].as_object();
        names.extend(fields.into_iter().flat_map(|fields| fields.keys().cloned()));
    }
    assert!(names.iter().any(|name| name == "next_cursor"));
    names.retain(|name| name.contains(char::is_uppercase));
    assert!(names.is_empty(), "{names:?}");
}

#[tokio::test]
async fn every_list_has_items() {
    let hub = TestHub::start().await;
    let lists = current_v1_routes().into_iter().filter(|route| route.operation_id.starts_with("list"));
    let paths: Vec<_> = lists.map(|route| route.path).filter(|path| !path.contains('{')).collect();
    assert!(paths.contains(&"/v1/users"));
    for path in paths {
        let query = match path {
            "/v1/fleet/top" => "?metric=cpu_pct",
            "/v1/fleet/groups" => "?metric=cpu_pct&label=env",
            _ => "",
        };
        assert!(items(&hub.owner, &format!("{path}{query}")).await.is_array(), "{path}");
    }
    assert_eq!(hub.owner.get("/v1/fleet/top").await.expect(400)["detail"], "missing field `metric`");
}

#[test]
fn request_bodies_reject_unknown_fields() {
    // Bodies that were released as lenient, and reports, which a newer agent may send with more fields.
    let lenient = [
        "announceNextToken",
        "approveHostKey",
        "bindTokenToKey",
        "checkPassword",
        "confirmTwoFactorSetup",
        "disableTwoFactor",
        "exchangeChecks",
        "openLink",
        "reportLeakedToken",
        "runServiceAction",
        "sendReports",
        "startTwoFactorSetup",
    ];
    let document = openapi();
    for route in current_v1_routes().iter().filter(|route| !lenient.contains(&route.operation_id)) {
        let schema = &operation(&document, route)["requestBody"]["content"]["application/json"]["schema"];
        let resolved = schema["$ref"].as_str().and_then(|target| document.pointer(&target[1..])).unwrap_or(schema);
        assert!(schema.is_null() || resolved["additionalProperties"] == false, "{}", route.operation_id);
    }
}
