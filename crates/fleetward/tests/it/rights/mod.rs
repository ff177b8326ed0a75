//! Walks the real router: every route and GraphQL field, with every kind of caller, against `expected.txt`.

mod callers;
mod things;

use std::collections::BTreeSet;

use callers::{Caller, Standing};

use crate::support::*;

struct Row {
    method: String,
    path: String,
    who: Vec<String>,
    /// By [`Standing`].
    statuses: [Vec<u16>; 3],
    body: String,
}

fn rows() -> Vec<Row> {
    let table = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/rights/expected.txt")).unwrap();
    let row = |line: &str| {
        let cells: Vec<_> = line.splitn(6, '|').map(str::trim).collect();
        let (method, path) = cells[0].split_once(' ').unwrap();
        Row {
            method: method.to_owned(),
            path: path.to_owned(),
            who: cells[1].split_whitespace().map(str::to_owned).collect(),
            statuses: [2, 3, 4]
                .map(|cell| cells[cell].split_whitespace().map(|status| status.parse().unwrap()).collect()),
            body: cells.get(5).copied().unwrap_or_default().to_owned(),
        }
    };
    table.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(row).collect()
}

/// A route with no query, and no names in its braces.
fn pattern(method: &str, path: &str) -> String {
    let segments =
        path.split('?').next().unwrap().split('/').map(|part| if part.starts_with('{') { "{}" } else { part });
    format!("{} {}", method.replace("WS", "GET"), segments.collect::<Vec<_>>().join("/"))
}

/// Replaces each `{name}` with a fresh thing.
async fn fill(owner: &Api, template: &str) -> String {
    let mut filled = template.to_owned();
    for name in template.split('{').filter_map(|rest| Some(rest.split_once('}')?.0)).collect::<BTreeSet<_>>() {
        if let Some(thing) = Box::pin(things::make(owner, name)).await {
            filled = filled.replace(&format!("{{{name}}}"), &thing);
        }
    }
    filled
}

/// The path and the body, filled together so that one name is one thing in both.
async fn request_of(owner: &Api, row: &Row) -> (String, String) {
    let filled = fill(owner, &format!("{}\n{}", row.path, row.body)).await;
    filled.split_once('\n').map(|(path, body)| (path.to_owned(), body.to_owned())).unwrap()
}

/// The status, and all that the caller was shown.
async fn send(api: &Api, method: &str, (path, body): &(String, String)) -> (u16, String) {
    match method {
        "WS" => match api.socket(path).await {
            Ok(mut socket) if path.ends_with("/stream") => (101, socket.next().await.unwrap().to_string()),
            Ok(_) => (101, String::new()),
            Err(status) => (status, String::new()),
        },
        "GRAPHQL" => {
            let response = api.post("/graphql", json!({ "query": body })).await;
            let of_field = response.body["errors"][0]["extensions"]["status"].as_u64();
            (of_field.map_or(response.status, |status| status as u16), response.text)
        }
        _ => {
            let response = api.send(method, path, body.as_str()).await;
            (response.status, response.text)
        }
    }
}

async fn mismatch(hub: &TestHub, row: &Row, caller: &Caller, shared_request: &(String, String)) -> Option<String> {
    let is_allowed = row.who.iter().any(|word| caller.words.contains(word));
    let (wanted, request) = if is_allowed {
        let changes_nothing = row.method == "GET";
        let request = if changes_nothing { shared_request.clone() } else { request_of(&hub.owner, row).await };
        (row.statuses[caller.standing as usize].clone(), request)
    } else {
        (vec![caller.denied_status], shared_request.clone())
    };
    let (status, shown) = send(&caller.api, &row.method, &request).await;
    let leaked = match caller.standing {
        Standing::Inside if is_allowed => false,
        Standing::Narrow => shown.contains(things::HOST_MARK),
        _ => shown.contains(things::HOST_MARK) || shown.contains(things::USER_MARK),
    };
    (leaked || !wanted.contains(&status)).then(|| {
        format!("{} {} as {}: wanted {wanted:?}, got {status} {shown:.300}", row.method, row.path, caller.name)
    })
}

// Two walks, each on its own hub, because one would create more channels than an account may have.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_v1_route_admits_only_the_expected_callers() {
    walk(|row| row.path.starts_with("/v1/")).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_other_route_admits_only_the_expected_callers() {
    walk(|row| !row.path.starts_with("/v1/")).await;
}

async fn walk(is_included: fn(&Row) -> bool) {
    let hub = TestHub::start().await;
    let mut callers = callers::all(&hub).await;
    for name in things::LISTED {
        things::make(&hub.owner, name).await.unwrap();
    }
    let rows = rows();
    let mut mismatches = Vec::new();
    assert_covers_everything(&hub, &rows).await;
    for row in rows.iter().filter(|row| is_included(row)) {
        let shared_request = request_of(&hub.owner, row).await;
        let logs_out = row.path.ends_with("/logout") || (row.method == "DELETE" && row.path == "/v1/session");
        for caller in &mut callers {
            mismatches.extend(mismatch(&hub, row, caller, &shared_request).await);
            if let Some(username) = caller.username.as_ref().filter(|_| logs_out) {
                caller.api = hub.anonymous.log_in(username, PASSWORD).await;
            }
        }
    }
    assert!(mismatches.is_empty(), "{}", mismatches.join("\n"));
}

async fn assert_covers_everything(hub: &TestHub, rows: &[Row]) {
    let mut served: BTreeSet<_> =
        fleetward::http::routes().iter().map(|route| pattern(route.method.as_str(), route.path)).collect();
    let query = "{ __schema { queryType { fields { name } } mutationType { fields { name } } } }";
    let schema = hub.owner.post("/graphql", json!({ "query": query })).await.expect(200);
    for root in schema["data"]["__schema"].as_object().unwrap().values() {
        served.extend(root["fields"].as_array().unwrap().iter().map(|field| pattern("GRAPHQL", &text(&field["name"]))));
    }
    let listed = rows.iter().map(|row| pattern(&row.method, &row.path)).collect();
    let odd: Vec<_> = served.symmetric_difference(&listed).collect();
    assert!(odd.is_empty(), "in only one of the router and expected.txt: {odd:#?}");
}
