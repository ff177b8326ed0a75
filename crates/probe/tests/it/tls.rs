//! Certificates, in tls checks and under https.

use std::io::Write;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use fleetward_wire::check::ProbeResult;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, date_time_ymd};
use rustls::pki_types::CertificateDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::json;

use crate::support::*;

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new() -> Self {
        let mut parameters = CertificateParams::default();
        parameters.distinguished_name.push(DnType::CommonName, "CA");
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters.not_after = date_time_ymd(2200, 1, 1);
        Self(CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap())
    }

    fn place(&self) -> Place {
        Place { roots: vec![self.0.der().clone()], ..Place::default() }
    }

    fn serve(&self, years: [i32; 2], response: String) -> (String, Receiver<String>) {
        let key = KeyPair::generate().unwrap();
        let chain = vec![site(years).signed_by(&key, &self.0).unwrap().der().clone(), self.0.der().clone()];
        serve_chain(chain, &key, response)
    }
}

fn site(years: [i32; 2]) -> CertificateParams {
    let mut parameters = CertificateParams::new(["site.test".to_owned()]).unwrap();
    [parameters.not_before, parameters.not_after] = years.map(|year| date_time_ymd(year, 1, 1));
    parameters
}

/// Gives its `site.test:port`, and each connection's request.
fn serve_chain(chain: Vec<CertificateDer<'static>>, key: &KeyPair, response: String) -> (String, Receiver<String>) {
    #[allow(deprecated, reason = "it is the provider that probes are built with")]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ServerConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
    let builder = builder.unwrap().with_no_client_auth();
    let config = Arc::new(builder.with_single_cert(chain, key.serialize_der().try_into().unwrap()).unwrap());
    let (sender, requests) = channel();
    let port = serve(move |socket| {
        let mut stream = StreamOwned::new(ServerConnection::new(Arc::clone(&config)).unwrap(), socket);
        let _ = sender.send(read_request(&mut stream));
        let _ = stream.write_all(response.as_bytes()).and_then(|()| stream.flush());
    });
    (format!("site.test:{port}"), requests)
}

fn expiry_year(result: &ProbeResult) -> i32 {
    result.certificate_expires_at.unwrap().to_whole_seconds()[..4].parse().unwrap()
}

#[test]
fn the_earliest_expiry_is_reported_for_good_and_bad_certificates() {
    let authority = Authority::new();
    for (years, options, expected, year) in [
        ([2000, 2100], json!({}), "Passed", 2100),
        ([2000, 2300], json!({}), "Passed", 2200),
        ([2000, 2001], json!({}), "The certificate expired on 2001-01-01", 2001),
        ([2000, 2001], json!({ "verify_tls": false }), "Passed", 2001),
        ([2099, 2100], json!({}), "The certificate is not valid yet", 2100),
        ([2000, 2100], json!({ "server_name": "other.test" }), "The certificate is not for this name", 2100),
    ] {
        let (target, _) = authority.serve(years, String::new());
        let result = authority.place().run("tls", &target, options);
        assert_eq!((verdict(&result), expiry_year(&result)), (expected, year));
    }
}

#[test]
fn https_keeps_the_earliest_expiry_over_redirects() {
    let authority = Authority::new();
    let (last, _) = authority.serve([2000, 2150], format!("HTTP/1.0 200 OK\r\n\r\n{}needle", "x".repeat(200_000)));
    let (first, _) = authority.serve([2000, 2100], redirect(&format!("//{last}")));
    let result = authority.place().run("http", &format!("https://{first}"), json!({ "keyword": "needle" }));
    assert_eq!((verdict(&result), expiry_year(&result)), ("Passed", 2100));
    assert!(result.tls_ms.is_some());
}

#[test]
fn headers_never_reach_an_unverified_server() {
    let authority = Authority::new();
    let (target, requests) = authority.serve([2000, 2100], page(200, ""));
    let run = |place: Place| {
        let headers = vec![("x-key".parse().unwrap(), "hunter2".parse().unwrap())];
        Place { headers, ..place }.run("http", &format!("https://{target}"), json!({ "verify_tls": false }))
    };
    assert!(verdict(&run(Place::default())).contains("unknown authority"));
    assert_eq!(requests.recv().unwrap(), "");
    assert_eq!(verdict(&run(authority.place())), "Passed");
    assert!(requests.recv().unwrap().contains("x-key: hunter2"));
}

#[test]
fn a_plain_port_is_named_as_one() {
    let port = serve(|mut stream| {
        let _ = stream.write_all(page(400, "").as_bytes());
        let _ = std::io::copy(&mut stream, &mut std::io::sink());
    });
    assert_eq!(
        verdict(&run("tls", &format!("site.test:{port}"), json!({}))),
        "The port does not speak TLS. For plain HTTP, use http://"
    );
}

#[test]
fn a_self_signed_certificate_passes_only_if_it_is_trusted_current_and_for_the_name() {
    for (years, is_trusted, name, expected) in [
        ([2000, 2100], true, "site.test", "Passed"),
        ([2000, 2100], false, "site.test", "The certificate is self-signed, and not among the trusted CAs"),
        ([2000, 2100], true, "other.test", "The certificate is not for this name"),
        ([2000, 2001], true, "site.test", "The certificate expired on 2001-01-01"),
        ([2099, 2100], true, "site.test", "The certificate is not valid yet"),
    ] {
        let mut parameters = site(years);
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let [key, other_key] = [(); 2].map(|()| KeyPair::generate().unwrap());
        let signed_with = |key| parameters.self_signed(key).unwrap().der().clone();
        let (target, _) = serve_chain(vec![signed_with(&key)], &key, String::new());
        let place = Place { roots: vec![signed_with(if is_trusted { &key } else { &other_key })], ..Place::default() };
        assert_eq!(verdict(&place.run("tls", &target, json!({ "server_name": name }))), expected);
    }
}
