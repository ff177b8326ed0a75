//! HTTP checks.

use std::io::Write;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use fleetward_wire::check::ProbeOutcome;
use serde_json::{Value, json};

use crate::support::*;

fn verdict_on(response: &str, options: Value) -> String {
    let response = response.to_owned();
    verdict(&run("http", &serve_http(move |_| response.clone()), options)).to_owned()
}

#[test]
fn a_plain_request_passes_with_its_timings() {
    let url = serve_http(|request| page(200, request));
    let keyword = format!("GET /{}?b HTTP/1.1", "a".repeat(900));
    let options = json!({ "keyword": keyword, "pattern": r"(?m)^host: site\.test:\d+$", "absent_keyword": "encoding" });
    let result = run("http", &format!("{url}/{}?b#c", "a".repeat(900)), options);
    assert_eq!(verdict(&result), "Passed");
    assert_eq!((result.status_code, result.redirects, result.tls_ms), (Some(200), Some(0), None));
    assert!(result.dns_ms.is_some() && result.connect_ms.is_some() && result.first_byte_ms.is_some());
    assert!(result.latency_ms >= result.first_byte_ms);
}

#[test]
fn the_status_must_be_an_expected_one() {
    assert_eq!(verdict_on(&page(503, ""), json!({})), "The status is 503, not 200-299");
    assert_eq!(verdict_on(&page(401, ""), json!({ "expected_status": "2xx, 401" })), "Passed");
    assert_eq!(verdict_on(&redirect("/"), json!({ "max_redirects": 0, "expected_status": "302" })), "Passed");
    assert_eq!(verdict_on("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n", json!({ "method": "head" })), "Passed");
}

#[test]
fn every_framing_is_read_to_its_end() {
    let chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nne\r\n4\r\nedle\r\n";
    let long_head = format!("HTTP/1.0 200 OK\r\nX: {}\r\n\r\nneedle", "x".repeat(30_000));
    let cut_short = "The connection was closed before the response was complete";
    for (response, expected) in [
        (&*format!("{chunked}0\r\n\r\n"), "Passed"),
        (&long_head, "Passed"),
        (&format!("HTTP/1.1 103 Early Hints\r\n\r\n{}", page(200, "needle")), "Passed"),
        (chunked, cut_short),
        ("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nneedle", cut_short),
        (&page(200, "hay"), "The body does not contain the keyword"),
        (&format!("HTTP/1.1 200 OK\r\nX: {}", "x".repeat(70_000)), "The response's headers are larger than 64 KiB"),
        ("SSH-2.0-secret\r\n", "The response is not valid HTTP"),
        ("", "The connection was closed with no response"),
    ] {
        assert_eq!(verdict_on(response, json!({ "keyword": "needle" })), expected, "{response:.80}");
    }
}

#[test]
fn a_json_value_is_found_by_either_kind_of_path() {
    let response = page(200, r#"{"checks": [1, {"status": "ok", "n": 3.0, "up": true}], "a/b": null, "none": []}"#);
    for (path, value, expected) in [
        ("checks[1].status", Some("ok"), "Passed"),
        ("$.checks.1.n", Some("3"), "Passed"),
        ("/checks/1/up", Some("true"), "Passed"),
        ("/a~1b", None, "Passed"),
        ("none", Some("[]"), "Passed"),
        ("checks[0]", Some("2"), "The JSON has another value at the path"),
        ("checks[2]", None, "The JSON has nothing at the path"),
        ("checks[0].status", None, "The JSON has nothing at the path"),
    ] {
        assert_eq!(verdict_on(&response, json!({ "json_path": path, "json_value": value })), expected, "{path}");
    }
    assert_eq!(verdict_on(&page(200, r#"{"a": 1} x"#), json!({ "json_path": "a" })), "The body is not valid JSON");
}

#[test]
fn an_endless_body_is_cut_and_kept_only_for_a_test() {
    let port = serve(|mut stream| {
        read_request(&stream);
        let _ = stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n");
        while stream.write_all(&[b'x'; 4096]).is_ok() {}
    });
    let url = format!("http://127.0.0.1:{port}");
    let place = Place::default();
    assert_eq!(verdict(&place.run("http", &url, json!({}))), "Passed");
    assert_eq!(place.reservations.load(Ordering::Relaxed), 0);
    let result = place.run("http", &url, json!({ "keyword": "y" }));
    assert_eq!(verdict(&result), "The first 1 MiB of the body does not contain the keyword");
    assert_eq!(place.reservations.load(Ordering::Relaxed), 1);
}

#[test]
fn a_dripping_response_ends_at_the_deadline() {
    let port = serve(|mut stream| {
        let _ = stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n");
        while stream.write_all(b"x").is_ok() {
            std::thread::sleep(Duration::from_millis(100));
        }
    });
    let started = Instant::now();
    let result = run("http", &format!("http://127.0.0.1:{port}"), json!({}));
    assert_eq!((verdict(&result), result.latency_ms), ("No response within 2 s", None));
    assert!(started.elapsed() < Duration::from_secs(4));
}

#[test]
fn redirects_are_followed_up_to_the_limit() {
    let url = serve_http(|request| match request.split(' ').nth(1).unwrap() {
        "/a/1" => redirect("2"),
        "/a/2" => redirect("../end"),
        "/end" => page(200, ""),
        _ => redirect("ftp://secret.test/"),
    });
    let result = run("http", &format!("{url}/a/1"), json!({ "max_redirects": 2 }));
    assert_eq!((verdict(&result), result.redirects), ("Passed", Some(2)));
    let result = run("http", &format!("{url}/a/1"), json!({ "max_redirects": 1 }));
    assert_eq!(verdict(&result), "Too many redirects: the limit is 1");
    assert_eq!(verdict(&run("http", &url, json!({}))), "A redirect does not lead to a valid http(s) URL");
}

#[test]
fn the_rules_apply_to_each_redirect() {
    let denied_port = serve(drop);
    let place = Place { denied_port: Some(denied_port), ..Place::default() };
    for (host, reason) in [("denied.test", "name"), ("site.test", "address"), ("[::ffff:127.0.0.1]", "address")] {
        let url = serve_http(move |_| redirect(&format!("http://{host}:{denied_port}/")));
        let result = place.run("http", &url, json!({}));
        assert_eq!((result.outcome, result.reason), (ProbeOutcome::NotAllowed, Some(format!("Denied {reason}"))));
    }
}
