//! The settings of uptime checks, right and wrong.

use crate::support::{Agent, Hub, assert_has};

#[test]
fn doctor_says_what_is_allowed_only_if_something_is() {
    let hub = Hub::start();
    assert!(!Agent::of(&hub.url).finish(&["doctor"]).stdout.contains("check_targets"));
    let targets = "DB.test:5432, *.a.test, https://b.test/health, [fd00::/8]:80-90";
    let ended = Agent::of(&hub.url).with("CHECK_TARGETS", targets).finish(&["doctor"]);
    assert_has(&ended.stdout, "check_targets allows db.test:5432, *.a.test, b.test:443, [fd00::/8]:80-90");
    assert_has(&ended.stdout, " pings ");
}

#[test]
fn a_bad_setting_is_named_and_no_secret_is_shown() {
    let hub = Hub::start();
    for (settings, cause) in [
        ("check_targets: '*'", "0.0.0.0/0"),
        ("check_targets: 10.0.0.*", "10.0.0.0/24"),
        ("check_targets: 10.0.0.1-5", "10.0.0.0/24"),
        ("check_targets: 10.0.0.5/24", "write 10.0.0.0/24"),
        ("check_targets: fd00::/8:443", "[fd00::/8]:443"),
        ("check_targets: a.test:90-80", "expected a port"),
        ("check_targets: '127.1'", "four numbers"),
        ("check_targets: 169.254.0.0/16", "never allowed"),
        ("check_targets: https://me:hunter2@a.test", "no user name or password"),
        ("check_headers: hunter2", "expected each URL prefix"),
        ("check_headers:\n  a.test:\n    X-Key: hunter2", "starts with https://"),
        ("check_headers:\n  https://a.test/?key=hunter2:\n    X-Key: a", "takes no `?`"),
        ("check_headers:\n  https://a.test:\n    X-Key:hunter2", "a space after each colon"),
        ("check_headers:\n  https://a.test:\n    X-Key: hunter2é", "one line of ASCII"),
        ("check_headers:\n  https://a.test:\n    Connection: hunter2", "cannot send the connection header"),
        ("check_headers:\n  https://a.test:\n  X-Key: hunter2", "indented under"),
        ("check_ca_file: absent.pem\ncheck_targets: a.test", "cannot read the CA file"),
    ] {
        let ended = Agent::of(&hub.url).with_file("CONFIG", settings).finish(&["check"]);
        assert!(!ended.success && !ended.stderr.contains("hunter"), "{settings}: {}", ended.stderr);
        assert_has(&ended.stderr, settings.split(':').next().unwrap());
        assert_has(&ended.stderr, cause);
    }
    let unquoted = Agent::of(&hub.url).with_file("CONFIG", "check_targets: [*.lab.test]").finish(&["check"]);
    assert_has(&unquoted.stderr, "starts with `*` or `&` in quotes");
}
