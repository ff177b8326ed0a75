//! Three real key-bound agents, each in a network namespace, check one real server.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::*;

/// A machine with a link to this one. Its interfaces go with its process.
struct Site {
    holder: Process,
}

/// A part of the range for network tests (RFC 2544), which no other test uses.
fn address(last: usize) -> String {
    format!("198.19.77.{last}")
}

const HUB: usize = 250;
const TARGET: usize = 251;

fn shell(mut command: Command, script: &str) -> String {
    succeeds(command.args(["sh", "-ec", script]))
}

impl Site {
    async fn create(number: usize) -> Self {
        let holder = Process::spawn(tool("unshare").args(["--net", "sh", "-c", "echo ready; exec sleep 600"]));
        holder.line_after("ready").await;
        let link = format!("fwcheck{number}");
        let [near, far] = [4 * number + 1, 4 * number + 2].map(address);
        let outside = format!(
            "ip link add {link} type veth peer name eth0 netns {}; ip address add {near}/30 dev {link}; ip link set {link} up",
            holder.id()
        );
        shell(tool("env"), &outside);
        let site = Self { holder };
        site.run(&format!(
            "ip address add {far}/30 dev eth0; ip link set eth0 up; ip route add {}/24 via {near}",
            address(0)
        ));
        site
    }

    fn enter(&self) -> Command {
        let mut command = tool("nsenter");
        command.args(["--net", "--target", &self.holder.id().to_string()]);
        command
    }

    fn run(&self, script: &str) -> String {
        shell(self.enter(), script)
    }

    fn start_agent(&self, folder: &Path, name: &str, settings: &Value) -> Process {
        let file = folder.join(format!("{name}.yaml"));
        let lines: String =
            settings.as_object().unwrap().iter().map(|(key, value)| format!("{key}: {value}\n")).collect();
        fs::write(&file, format!("{lines}name: {name}\nstate_dir: {name}\n")).unwrap();
        let agent = agent_command();
        let mut command = self.enter();
        command.envs(
            agent.get_envs().filter_map(|(name, value)| Some((name, value?))).filter(|(name, _)| *name != "PATH"),
        );
        Process::spawn(command.arg(agent.get_program()).args(["run", "--config"]).arg(file))
    }

    fn packets_sent_on(&self, interface: &str) -> u64 {
        let devices = fs::read_to_string(format!("/proc/{}/net/dev", self.holder.id())).unwrap();
        let counters = devices.lines().find_map(|line| line.trim().strip_prefix(&format!("{interface}:"))).unwrap();
        counters.split_whitespace().nth(9).unwrap().parse().unwrap()
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root, iproute2, curl and nginx"]
async fn three_agents_vote_on_one_target_and_send_no_packet_outside_their_check_targets() {
    require_root();
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let sites = [Site::create(0).await, Site::create(1).await, Site::create(2).await];
    shell(
        tool("env"),
        &format!("for it in {} {}; do ip address add $it/32 dev fwcheck0; done", address(HUB), address(TARGET)),
    );
    // An interface that leads nowhere, and on which even an ARP request would be counted.
    sites[0].run(
        "ip link add vault type veth peer name beyond; for it in vault beyond; do ip link set $it addrgenmode none; done
         ip address add 192.0.2.1/24 dev vault; ip link set beyond up; ip link set vault up",
    );
    let target = format!("{}:8080", address(TARGET));
    let server = format!(
        "server {{ listen {target}; location / {{ return 200 ok; }} location /vault {{ return 302 http://192.0.2.7/; }} }}"
    );
    let mut nginx = run_nginx(folder, &server, &target).await;

    let hub =
        RealHub::start(&folder.join("hub"), |hub| hub.env("FLEETWARD_LISTEN", format!("{}:0", address(HUB)))).await;
    let owner = &hub.owner;
    let webhook = Receiver::start().await;
    owner.add_channel(json!({ "type": "webhook", "url": webhook.url })).await;
    // The others would fire on this machine's own problems, and on the host that is cut off.
    for id in column(&owner.get("/v1/alert-rules").await.expect(200)["items"], "id").as_array().unwrap() {
        owner
            .patch(&format!("/v1/alert-rules/{}", text(id)), json!({ "enabled": id == "check_down" }))
            .await
            .expect(200);
    }
    let mut settings = pinned_settings(owner).await;
    settings["token"] =
        json!(owner.registration_token(json!({ "labels": { "site": "office" }, "maxUses": 3 })).await.1);
    settings["interval"] = json!("1s");
    settings["check_targets"] = json!([target]);
    let _agents: Vec<_> =
        sites.iter().zip(["a", "b", "c"]).map(|(site, name)| site.start_agent(folder, name, &settings)).collect();

    let add = async |url: String| {
        owner
            .add_check(json!({ "target": url, "interval_seconds": 1, "failures": 2, "from": { "site": "office" } }))
            .await
    };
    let check = add(format!("http://{target}/")).await;
    let outside = [add("http://192.0.2.7/".to_owned()).await, add(format!("http://{target}/vault")).await];
    let places_become = async |check: &Check, states: [&str; 3]| {
        let has_them = |shown: &Value| column(&shown["places"], "state") == json!(states);
        eventually(&states.join(" "), async || Some(owner.show(check).await).filter(has_them)).await
    };
    places_become(&check, ["up", "up", "up"]).await;
    assert!(owner.host_named("a").await.unwrap()["identity"]["key"].is_object());
    for check in &outside {
        let shown = places_become(check, ["not_allowed"; 3]).await;
        assert_eq!(shown["status"], "unknown");
        assert_has(&text(&shown["reason"]), "check_targets");
    }

    // Its first hop is the target, so it would go down too.
    owner.delete(&format!("/v1/checks/{}", outside[1].id)).await.expect(204);

    sites[2].run(&format!("ip route add unreachable {}", address(TARGET)));
    assert_eq!(places_become(&check, ["up", "up", "down"]).await["status"], "up");
    sites[2].run("ip link set eth0 down");
    assert_eq!(places_become(&check, ["up", "up", "offline"]).await["status"], "up");
    assert_eq!(owner.get("/v1/alerts/history").await.expect(200)["items"], json!([]));

    nginx.kill();
    eventually("a notification", async || webhook.accepted().pop()).await;
    let _nginx = run_nginx(folder, &server, &target).await;
    eventually("a second one", async || webhook.accepted().get(1).cloned()).await;
    assert_eq!(webhook.summary(), ["firing 1", "resolved 1"]);
    assert_eq!(owner.get("/v1/alerts/history").await.expect(200)["items"].as_array().unwrap().len(), 1);

    assert_eq!(sites[0].packets_sent_on("vault"), 0);
    sites[0].run("curl -sm 0.3 --noproxy '*' http://192.0.2.7/ || true");
    assert!(sites[0].packets_sent_on("vault") > 0);
}
