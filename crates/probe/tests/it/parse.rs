//! What a probe may be, and the error for what it may not.

use serde_json::json;

use crate::support::parse;

#[test]
fn the_first_host_has_one_spelling() {
    for (kind, target, options, expected) in [
        ("http", " HTTPS://Site.Test.:8443?a ", json!({}), Some("site.test")),
        ("tcp", "[::ffff:10.0.0.1]:22", json!({}), Some("10.0.0.1")),
        ("tls", "fd00::1", json!({}), Some("fd00::1")),
        ("icmp", "[FD00::1]", json!({}), Some("fd00::1")),
        ("dns", "_sip._tcp.site.test", json!({ "record_type": "srv", "dns_server": "ns.test:54" }), Some("ns.test")),
        ("dns", "site.test", json!({}), None),
    ] {
        assert_eq!(parse(kind, target, options).unwrap().first_host(), expected);
    }
}

#[test]
fn a_bad_target_is_refused_with_its_cause() {
    for (kind, target, cause) in [
        ("http", "site.test", "starts with https://"),
        ("http", "http://me:secret@site.test", "no user name or password"),
        ("http", "http://site.test/\r\nX: y", "control character"),
        ("http", "http://site.test:65536", "from 1 to 65535"),
        ("http", "http://fd00::1/", "brackets"),
        ("http", "http://2130706433", "four numbers"),
        ("icmp", "0x7f000001", "four numbers"),
        ("icmp", "010.0.0.1", "four numbers"),
        ("icmp", "site.test:80", "only a host name"),
        ("icmp", "a..test", "1 to 63"),
        ("icmp", "bücher.test", "ASCII"),
        ("icmp", "", "missing"),
        ("tcp", "site.test", "host and port"),
        ("tls", "https://site.test", "not a URL"),
        ("dns", "192.0.2.1", "PTR"),
    ] {
        let error = parse(kind, target, json!({})).unwrap_err().to_string();
        assert!(error.starts_with("target: ") && error.contains(cause), "{target}: {error}");
    }
}

#[test]
fn a_bad_option_is_refused_by_name() {
    for (kind, options, start) in [
        ("dns", json!({ "keyword": "a" }), "keyword is only for checks of type http"),
        ("dns", json!({ "verify_tls": false }), "verify_tls is only for"),
        ("dns", json!({ "record_type": "ANY" }), "record_type: "),
        ("dns", json!({ "expected_answer": "a.test" }), "expected_answer: "),
        ("http", json!({ "keyword": "a".repeat(1025) }), "keyword: "),
        ("http", json!({ "absent_keyword": "" }), "absent_keyword: "),
        ("http", json!({ "method": "POST" }), "method: "),
        ("http", json!({ "method": "HEAD", "keyword": "a" }), "method: "),
        ("http", json!({ "pattern": "(" }), "pattern: "),
        ("http", json!({ "pattern": "(a{100}){100}" }), "pattern: "),
        ("http", json!({ "json_path": "a[*]" }), "json_path: "),
        ("http", json!({ "json_value": "a" }), "json_value: "),
        ("http", json!({ "max_redirects": 11 }), "max_redirects: "),
        ("http", json!({ "expected_status": "299-200" }), "expected_status: "),
    ] {
        let target = if kind == "http" { "http://site.test" } else { "site.test" };
        let error = parse(kind, target, options).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
