//! The API reference page and the OpenAPI document that the hub serves.

use fleetward::http::{Site, openapi, parse_public_url, routes};

use super::*;

#[tokio::test]
async fn the_page_shows_every_operation_and_loads_nothing() {
    let hub = TestHub::start().await;
    let page = hub.anonymous.get("/v1/docs").await;
    assert_eq!((page.status, page.header("content-type")), (200, "text/html; charset=utf-8"));
    assert!(page.header("content-security-policy").starts_with("default-src 'none'"));
    assert!(!page.text.contains("<script") && !page.text.contains("src="));
    for route in routes() {
        assert!(page.text.contains(&format!(r#"id="{}""#, route.operation_id)), "{}", route.operation_id);
    }
    let links: Vec<_> = page.text.split(r#"href=""#).skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(links.contains(&"#schema-UserRecord"));
    for link in links {
        match link.strip_prefix('#') {
            Some(anchor) => assert!(page.text.contains(&format!(r#"id="{anchor}""#)), "{link} leads nowhere"),
            None => assert!(["openapi.json", "../"].contains(&link), "{link}"),
        }
    }
}

#[tokio::test]
async fn the_document_is_served_under_a_base_path_and_gzipped_on_request() {
    let public_url = parse_public_url("http://hub.example/fleet").unwrap();
    let site = Site { public_url: Some(public_url.clone()), ..Site::default() };
    let hub = TestHub::with(Setup { site, ..Setup::default() }).await;
    let mut served = hub.anonymous.get("/fleet/v1/openapi.json").await.expect(200);
    let servers = served.as_object_mut().unwrap().remove("servers").unwrap();
    assert_eq!(public_url.join("v1/openapi.json").unwrap().join(&text(&servers[0]["url"])).unwrap(), public_url);
    assert!(served == openapi());

    let gzipped = hub.anonymous.with("accept-encoding", "gzip").get("/fleet/v1/docs").await;
    assert_eq!((gzipped.status, gzipped.header("content-encoding")), (200, "gzip"));
}
