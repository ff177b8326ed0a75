//! Our probes beside Prometheus's blackbox exporter, against real servers on loopback.

use std::fs;
use std::net::TcpStream;
use std::path::Path;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair, date_time_ymd};

use super::target::{BODY, SLOW};
use super::*;

const TIMEOUT_SECONDS: u32 = 3;
/// Each certificate's name, the address that it is for, and the year in which it expires.
const CERTIFICATES: [(&str, &str, i32); 3] =
    [("good", "127.0.0.1", 2060), ("expired", "127.0.0.1", 2021), ("misnamed", "other.test", 2061)];

fn write_certificates(folder: &Path) {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "Test CA");
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    fs::write(folder.join("ca.der"), authority.der()).unwrap();
    for (name, subject, year) in CERTIFICATES {
        let mut params = CertificateParams::new([subject.to_owned()]).unwrap();
        params.not_after = date_time_ymd(year, 3, 4);
        let key = KeyPair::generate().unwrap();
        fs::write(folder.join(format!("{name}.der")), params.signed_by(&key, &authority).unwrap().der()).unwrap();
        fs::write(folder.join(format!("{name}.key.der")), key.serialize_der()).unwrap();
        convert(folder, "x509", name);
        convert(folder, "pkey", &format!("{name}.key"));
    }
    convert(folder, "x509", "ca");
}

fn convert(folder: &Path, kind: &str, name: &str) {
    let files = [format!("{name}.der"), format!("{name}.pem")];
    succeeds(tool("openssl").current_dir(folder).args([kind, "-inform", "DER", "-in", &files[0], "-out", &files[1]]));
}

async fn listening(process: Process, address: &str) -> Process {
    eventually(address, async || TcpStream::connect(address).ok()).await;
    process
}

/// Gives the plain address, and then one for each certificate.
async fn start_web_server(folder: &Path) -> (Process, [String; 4]) {
    let addresses = [(); 4].map(|()| free_address());
    let locations = format!(
        "location / {{ return 200 '{BODY}'; }} location /gone {{ return 404; }} location /moved {{ return 302 /; }}
         location /loop {{ return 302 /loop; }} location /secure {{ return 301 https://{}/; }}",
        addresses[2]
    );
    let secure = |((name, ..), address): (&(&str, &str, i32), &String)| {
        let version = if *name == "good" { "TLSv1.2" } else { "TLSv1.3" };
        format!(
            "server {{ listen {address} ssl; ssl_protocols {version}; ssl_certificate {name}.pem; ssl_certificate_key {name}.key.pem; {locations} }}"
        )
    };
    let servers: String = CERTIFICATES.iter().zip(&addresses[1..]).map(secure).collect();
    let servers = format!("server {{ listen {}; {locations} }} {servers}", addresses[0]);
    (run_nginx(folder, &servers, &addresses[0]).await, addresses)
}

async fn start_dns_server() -> (Process, String) {
    let address = free_address();
    let options = format!(
        "--keep-in-foreground --conf-file=/dev/null --pid-file= --no-resolv --no-hosts --bind-interfaces \
         --listen-address=127.0.0.1 --port={} --local=/test/ --host-record=shop.test,192.0.2.7,2001:db8::7 \
         --mx-host=shop.test,mail.shop.test --txt-record=shop.test,hello",
        address.rsplit(':').next().unwrap()
    );
    (listening(Process::spawn(tool("dnsmasq").args(options.split_whitespace())), &address).await, address)
}

/// Our fields, the exporter's settings for the same, and whether it must pass.
fn cases([plain, good, expired, misnamed]: &[String; 4], dns: &str, slow: &str) -> Vec<(Value, Value, bool)> {
    let closed = free_address();
    let http = |url: String| json!({ "type": "http", "target": url });
    let with = |mut fields: Value, name: &str, value: Value| {
        fields[name] = value;
        fields
    };
    let page = |path: &str, name, value| with(http(format!("http://{plain}{path}")), name, value);
    let tls = |address: &str| json!({ "type": "tls", "target": address });
    let query = |name, kind| json!({ "type": "dns", "target": name, "record_type": kind, "dns_server": dns });
    let answer = |pattern| json!({ "validate_answer_rrs": { "fail_if_none_matches_regexp": [pattern] } });
    let must_match = |pattern| json!({ "fail_if_body_not_matches_regexp": [pattern] });
    let unverified = json!({ "tls_config": { "insecure_skip_verify": true } });
    vec![
        (http(format!("http://{plain}/")), json!({}), true),
        (http(format!("http://{plain}/gone")), json!({}), false),
        (page("/gone", "expected_status", json!(404)), json!({ "valid_status_codes": [404] }), true),
        (http(format!("http://{plain}/moved")), json!({}), true),
        (page("/moved", "max_redirects", json!(0)), json!({ "follow_redirects": false }), false),
        (http(format!("http://{plain}/loop")), json!({}), false),
        (http(format!("http://{plain}/secure")), json!({}), false),
        (page("/", "method", json!("HEAD")), json!({ "method": "HEAD" }), true),
        (page("/", "keyword", json!("status")), must_match("status"), true),
        (page("/", "keyword", json!("absent")), must_match("absent"), false),
        (page("/", "absent_keyword", json!("ok")), json!({ "fail_if_body_matches_regexp": ["ok"] }), false),
        (page("/", "pattern", json!(r#": "o.""#)), must_match(r#": "o.""#), true),
        (
            with(page("/", "json_path", json!("status")), "json_value", json!("ok")),
            must_match(r#""status": "ok""#),
            true,
        ),
        (http(format!("https://{good}/")), json!({}), true),
        (http(format!("https://{expired}/")), json!({}), false),
        (http(format!("https://{misnamed}/")), json!({}), false),
        (with(http(format!("https://{expired}/")), "verify_tls", json!(false)), unverified.clone(), true),
        (http(format!("https://{plain}/")), json!({}), false),
        (http(format!("http://{closed}/")), json!({}), false),
        (http(format!("{slow}/slow")), json!({}), true),
        (http(format!("{slow}/hang")), json!({}), false),
        (json!({ "type": "tcp", "target": plain }), json!({}), true),
        (json!({ "type": "tcp", "target": closed }), json!({}), false),
        (tls(good), json!({}), true),
        (tls(expired), json!({}), false),
        (tls(misnamed), json!({}), false),
        (with(tls(misnamed), "verify_tls", json!(false)), unverified, true),
        (
            with(tls(misnamed), "server_name", json!("other.test")),
            json!({ "tls_config": { "server_name": "other.test" } }),
            true,
        ),
        (tls(plain), json!({}), false),
        (query("shop.test", "A"), answer("A"), true),
        (query("shop.test", "SRV"), answer("SRV"), false),
        (query("absent.test", "A"), json!({}), false),
        (with(query("shop.test", "AAAA"), "expected_answer", json!("2001:db8::7")), answer("2001:db8::7"), true),
        (with(query("shop.test", "A"), "expected_answer", json!("192.0.2.8")), answer("192.0.2.8"), false),
        (with(query("shop.test", "MX"), "expected_answer", json!("mail.shop.test")), answer("mail.shop.test"), true),
        (with(query("shop.test", "TXT"), "expected_answer", json!("hello")), answer("hello"), true),
        (with(query("shop.test", "A"), "dns_server", json!(closed)), json!({}), false),
        (json!({ "type": "icmp", "target": "127.0.0.1" }), json!({}), true),
    ]
}

fn module_for(ours: &Value, mut settings: Value, folder: &Path) -> Value {
    let kind = text(&ours["type"]);
    let prober = if kind == "tls" { "tcp" } else { &kind };
    settings["preferred_ip_protocol"] = json!("ip4");
    match kind.as_str() {
        "tls" | "http" => settings["tls_config"]["ca_file"] = json!(folder.join("ca.pem")),
        "dns" => {
            settings["query_name"] = ours["target"].clone();
            settings["query_type"] = ours["record_type"].clone();
        }
        _ => {}
    }
    if kind == "tls" {
        settings["tls"] = json!(true);
    }
    json!({ "prober": prober, "timeout": format!("{TIMEOUT_SECONDS}s"), prober: settings })
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root, nginx, dnsmasq, openssl and prometheus-blackbox-exporter"]
async fn our_results_agree_with_the_blackbox_exporters() {
    require_root();
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_certificates(folder);
    let (_nginx, addresses) = start_web_server(folder).await;
    let (_dnsmasq, dns) = start_dns_server().await;
    let slow = Target::start().await;
    let cases = cases(&addresses, &dns, &slow.url);

    let module = |(index, (ours, theirs, _)): (usize, &(Value, Value, bool))| {
        (format!("m{index}"), module_for(ours, theirs.clone(), folder))
    };
    let modules: Value = cases.iter().enumerate().map(module).collect();
    fs::write(folder.join("blackbox.yml"), json!({ "modules": modules }).to_string()).unwrap();
    let address = free_address();
    let mut command = tool("prometheus-blackbox-exporter");
    command.current_dir(folder).args(["--config.file=blackbox.yml", &format!("--web.listen-address={address}")]);
    let _exporter = listening(Process::spawn(&mut command), &address).await;
    let exporter = Api::new(&format!("http://{address}"));
    let hub =
        RealHub::start(&folder.join("hub"), |hub| hub.env("FLEETWARD_OUTBOUND_CA_FILE", folder.join("ca.pem"))).await;

    let mut expiries_compared = 0;
    for (index, (ours, _, must_pass)) in cases.iter().enumerate() {
        let mut fields = ours.clone();
        fields["failures"] = json!(1);
        fields["timeout_seconds"] = json!(TIMEOUT_SECONDS);
        let check = hub.owner.add_check(fields).await;
        let target = text(ours.get("dns_server").unwrap_or(&ours["target"]));
        let page = exporter.get(&format!("/probe?module=m{index}&target={target}")).await.text;
        let theirs = |name: &str| {
            page.lines().find_map(|line| line.strip_prefix(&format!("probe_{name} "))?.parse::<f64>().ok())
        };
        let has_result = async || Some(hub.owner.show(&check).await).filter(|shown| !shown["checked_at"].is_null());
        let shown = eventually("a result", has_result).await;
        let result = &shown["places"][0]["result"];
        let context = format!("{ours}\n{result}\n{page}");

        assert_eq!(theirs("success"), Some(f64::from(*must_pass)), "{context}");
        assert_eq!(shown["status"], if *must_pass { "up" } else { "down" }, "{context}");
        if let Some(code) = theirs("http_status_code").filter(|code| *code > 0.0) {
            assert_eq!(result["status_code"].as_f64(), Some(code), "{context}");
            assert!(
                !must_pass || result["redirects"].as_f64().unwrap_or(0.0) == theirs("http_redirects").unwrap(),
                "{context}"
            );
        }
        if let Some(expiry) = theirs("ssl_earliest_cert_expiry") {
            assert_eq!(time_of(&shown["certificate_expires_at"]).seconds() as f64, expiry, "{context}");
            expiries_compared += 1;
        }
        if target.ends_with("/slow") {
            let seconds = [result["first_byte_ms"].as_f64().unwrap() / 1000.0, theirs("duration_seconds").unwrap()];
            assert!(seconds.iter().all(|seconds| *seconds >= SLOW.as_secs_f64() - 0.01), "{context}");
        }
    }
    assert_eq!(expiries_compared, 5);
}
