//! The operator's certificate, with certificates from OpenSSL and curl as the client.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

fn with_certificates() -> TempDir {
    let folder = TempDir::new().unwrap();
    make_certificate(folder.path(), "first", "rsa:2048");
    make_certificate(folder.path(), "second", "ec -pkeyopt ec_paramgen_curve:P-256");
    folder
}

fn serve(folder: &Path, certificate: &str, key: &str) -> Command {
    let mut command = hub_command(&folder.join("data"));
    command.current_dir(folder).args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]);
    command.args(["--tls-cert", certificate, "--tls-key", key]);
    command.envs([("FLEETWARD_ADMIN_USERNAME", OWNER), ("FLEETWARD_ADMIN_PASSWORD", PASSWORD)]);
    command
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs curl and openssl"]
async fn https_sets_a_secure_cookie_and_loads_a_renewed_certificate() {
    let folder = with_certificates();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    // As pasted on Windows.
    let put = |from, to| {
        fs::write(folder.path().join(to), format!("\u{feff}{}", read(from).replace('\n', " \r\n  "))).unwrap()
    };
    put("first.crt", "hub.crt");
    put("first.key", "hub.key");
    let hub = Process::spawn(&mut serve(folder.path(), "hub.crt", "hub.key"));
    let address = hub.line_after("listening on https://").await;
    let log_in_trusting = |certificate: &str| {
        let body = json!({ "username": OWNER, "password": PASSWORD }).to_string();
        let mut curl = tool("curl");
        curl.current_dir(folder.path()).args(["-si", "--noproxy", "*", "--cacert", certificate, "-d", &body]);
        String::from_utf8(curl.arg(format!("https://{address}/api/login")).output().unwrap().stdout).unwrap()
    };
    let response = log_in_trusting("first.crt");
    assert!(response.starts_with("HTTP/1.1 200") && response.contains("; Secure"), "{response}");
    Api::new(&format!("http://{address}")).get("/healthz").await.expect_error(400, "https://");

    put("second.crt", "hub.crt");
    let complaint = async || {
        assert!(log_in_trusting("first.crt").starts_with("HTTP/1.1 200"));
        hub.output().contains("does not belong").then_some(())
    };
    eventually("a warning about half a renewal", complaint).await;
    put("second.key", "hub.key");
    eventually("the renewal", async || log_in_trusting("second.crt").starts_with("HTTP/1.1 200").then_some(())).await;
    assert_eq!(log_in_trusting("first.crt"), "");
}

#[test]
#[ignore = "needs openssl"]
fn bad_tls_files_are_named_and_nothing_is_created() {
    let folder = with_certificates();
    let openssl = |words: &str| succeeds(tool("openssl").current_dir(folder.path()).args(words.split(' ')));
    openssl("pkey -in first.key -aes128 -passout pass:fake -out locked.key");
    openssl("x509 -in first.crt -outform DER -out first.der");
    fs::write(folder.path().join("cut.crt"), &fs::read(folder.path().join("first.crt")).unwrap()[..300]).unwrap();
    for (certificate, key, cause) in [
        ("missing.crt", "first.key", "missing.crt: No such file"),
        ("first.key", "first.crt", "first.key: it holds no certificate"),
        ("first.crt", "first.crt", "no complete private key"),
        ("first.crt", "second.key", "does not belong"),
        ("first.crt", "locked.key", "passphrase"),
        ("first.der", "first.key", "convert it to PEM"),
        ("cut.crt", "first.key", "truncated"),
    ] {
        let error = fails(&mut serve(folder.path(), certificate, key));
        assert!(error.contains(cause), "wanted {cause:?}: {error}");
    }
    let data_dir = folder.path().join("data");
    assert!(fails(hub_command(&data_dir).args(["serve", "--tls-cert", "first.crt"])).contains("--tls-key"));
    assert!(!data_dir.exists());
}
