//! The Ansible role, under a live systemd.

use super::booted::*;
use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_role_changes_only_what_differs_and_shows_no_token() {
    let roles = in_repository("packaging/ansible/roles").canonicalize().unwrap();
    let machine = Booted::systemd(&[format!("--bind-ro={}:/root/roles", roles.display())]).await;
    let owner = machine.install_hub("/packages").await;
    let token = owner.registration_token(json!({})).await.1;
    let pin = owner.post("/v1/install-command", json!({})).await.expect(200)["hub_pin"].take();
    let mut variables = json!({
        "fleetward_hub_url": HUB_URL.replace("http:", "https:"), "fleetward_hub_pin": pin, "fleetward_token": token,
        "fleetward_name": "web-1",
    });
    machine.write("/root/site.yaml", example_in("docs/install.md", "Ansible", "yaml"));
    let start_of_agent = || machine.run("systemctl show -p InvocationID fleetward-agent");
    let play_twice = |variables: &Value| {
        machine.write("/root/variables.json", variables.to_string());
        let play = || machine.run("cd /root && ansible-playbook -v -i web-1, -c local -e @variables.json site.yaml");
        let first = play();
        let started = start_of_agent();
        assert!(!first.contains("changed=0") && !first.contains(&token), "{first}");
        assert_has(&play(), "changed=0");
        assert_eq!(start_of_agent(), started);
    };

    play_twice(&variables);
    let host = owner.host_named("web-1").await.unwrap();
    assert_eq!((&host["status"], &host["identity"]["key"]["rotations"]), (&json!("online"), &json!(0)));
    machine.run("systemctl is-active fleetward-collector");

    variables["fleetward_settings"] = json!({ "top_processes": 2 });
    variables["fleetward_watch"] = json!([]);
    play_twice(&variables);
    assert!(owner.host_named("web-1").await.unwrap()["report"]["processes"].is_array());
    machine.fails("systemctl is-active fleetward-collector");

    variables["fleetward_state"] = json!("absent");
    play_twice(&variables);
    machine.fails("test -e /usr/local/bin/fleetward-agent");
}
