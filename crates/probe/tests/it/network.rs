//! Connections and pings.

use std::net::TcpListener;

use fleetward_wire::check::ProbeOutcome;
use serde_json::json;

use crate::support::*;

#[test]
fn a_tcp_check_passes_when_any_address_accepts() {
    let open = serve(drop);
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    for (target, expected) in [
        (format!("127.0.0.1:{open}"), "Passed"),
        (format!("half-dead.test:{open}"), "Passed"),
        (format!("site.test:{closed}"), "Connection refused"),
        (format!("{DEAD}:{open}"), "No response within 2 s"),
        (format!("unknown.test:{open}"), "The host name could not be resolved"),
    ] {
        let result = run("tcp", &target, json!({}));
        assert_eq!(verdict(&result), expected);
        assert_eq!(result.latency_ms.is_some(), expected == "Passed");
    }
}

#[cfg(unix)]
#[test]
fn running_out_of_sockets_says_nothing_about_the_target() {
    for code in [libc::EMFILE, libc::ENFILE, libc::ENOBUFS, libc::EADDRNOTAVAIL, libc::EBUSY] {
        let place = Place { connect_error: Some(code), ..Place::default() };
        assert_eq!(place.run("tcp", "site.test:1", json!({})).outcome, ProbeOutcome::NotRun, "{code}");
    }
}

#[test]
fn a_ping_passes_or_says_which_permission_it_lacks() {
    let has_ipv6 = TcpListener::bind("[::1]:0").is_ok();
    for target in ["site.test"].into_iter().chain(has_ipv6.then_some("::1")) {
        let result = run("icmp", target, json!({}));
        match fleetward_probe::check_ping_permission() {
            Ok(()) => assert!(verdict(&result) == "Passed" && result.latency_ms.is_some(), "{result:?}"),
            Err(advice) => assert_eq!((result.outcome, result.reason.unwrap()), (ProbeOutcome::NotRun, advice.into())),
        }
    }
}
