//! The Helm chart and service-account tokens, on a real API server. It has no nodes, so no pod starts.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

const TOKEN: &str = "administrator";

struct Cluster {
    folder: TempDir,
    url: String,
    _servers: [Process; 2],
}

impl Cluster {
    async fn start() -> Self {
        let folder = TempDir::new().unwrap();
        make_certificate(folder.path(), "api", "rsa:2048");
        fs::write(folder.path().join("tokens"), format!("{TOKEN},admin,1,system:masters")).unwrap();
        let [clients, peers, address] = [(); 3].map(|()| free_address());
        let start = |program, options: String| {
            Process::spawn(tool(program).args(options.split_whitespace()).current_dir(&folder))
        };
        let etcd = format!(
            "--data-dir etcd --listen-client-urls http://{clients} --advertise-client-urls http://{clients}
             --listen-peer-urls http://{peers} --initial-advertise-peer-urls http://{peers} --initial-cluster default=http://{peers}"
        );
        // No controller makes service accounts here.
        let api_server = format!(
            "--etcd-servers http://{clients} --bind-address 127.0.0.1 --secure-port {} --advertise-address 192.0.2.1
             --endpoint-reconciler-type none --tls-cert-file api.crt --tls-private-key-file api.key --token-auth-file tokens
             --service-account-issuer https://{address} --service-account-key-file api.crt --service-account-signing-key-file api.key
             --service-cluster-ip-range 10.0.0.0/24 --disable-admission-plugins ServiceAccount",
            address.rsplit(':').next().unwrap()
        );
        let servers = [start("etcd", etcd), start("kube-apiserver", api_server)];
        let cluster = Self { folder, url: format!("https://{address}"), _servers: servers };
        eventually("the API server", async || outcome_of(cluster.curl("/readyz").arg("-f")).ok()).await;
        cluster
    }

    fn curl(&self, path: &str) -> Command {
        let mut curl = tool("curl");
        curl.current_dir(&self.folder).args(["-sS", "--noproxy", "*", "--cacert", "api.crt", "--oauth2-bearer", TOKEN]);
        curl.arg(format!("{}{path}", self.url));
        curl
    }

    fn get(&self, path: &str) -> Value {
        serde_json::from_str(&succeeds(self.curl(path).arg("-f"))).unwrap()
    }

    fn post(&self, path: &str, body: Value) -> Value {
        serde_json::from_str(&succeeds(self.curl(path).args(["--json", &body.to_string()]))).unwrap()
    }

    fn install(&self, values: Value) -> Result<String, String> {
        fs::write(self.folder.path().join("values.json"), values.to_string()).unwrap();
        let mut helm = tool("helm");
        helm.current_dir(&self.folder).env("HOME", self.folder.path()).env("NO_PROXY", "*").env_remove("KUBECONFIG");
        helm.args(["upgrade", "--install", "fleetward"]).arg(in_repository("packaging/helm/fleetward"));
        helm.args(["--kube-apiserver", &self.url, "--kube-ca-file", "api.crt", "--kube-token", TOKEN]);
        outcome_of(helm.args(["--namespace", "monitoring", "--create-namespace", "--values", "values.json"]))
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_api_server_accepts_the_chart_and_our_programs_accept_its_settings() {
    let cluster = Cluster::start().await;
    assert_has(&cluster.install(json!({})).unwrap(), "logs statefulset/fleetward-hub");
    assert_has(&cluster.install(json!({ "agent": { "enabled": true } })).unwrap_err(), "agent.hubPin");
    assert_has(&cluster.install(json!({ "hub": { "service": { "port": 70000 } } })).unwrap_err(), "must be between");
    let pin = format!("sha256//{}=", "A".repeat(43));
    let hub = json!({
        "existingSecret": "hub", "options": { "trusted_proxies": ["10.0.0.0/8"], "quota_series": 2_000_000 },
        "ingress": { "enabled": true, "host": "hub.example.com", "className": "nginx", "tlsSecret": "hub-tls" },
    });
    let agent = json!({ "enabled": true, "hubPin": pin, "settings": { "interval": "30s" } });
    cluster.install(json!({ "registry": "registry.example.com/team", "hub": hub, "agent": agent })).unwrap();

    let [hub, agent] = ["statefulsets/fleetward-hub", "daemonsets/fleetward-agent"].map(|name| {
        cluster.get(&format!("/apis/apps/v1/namespaces/monitoring/{name}"))["spec"]["template"]["spec"].take()
    });
    assert_eq!(
        agent["containers"][0]["image"],
        format!("registry.example.com/team/fleetward-agent:{}", fleetward::VERSION)
    );
    assert_eq!(agent["containers"][0]["securityContext"]["runAsNonRoot"], true);
    cluster.get("/apis/networking.k8s.io/v1/namespaces/monitoring/ingresses/fleetward-hub");

    // The hub needs no privilege. The agent needs its node's files, which shows that the rule is enforced.
    let labels = json!({ "pod-security.kubernetes.io/enforce": "restricted" });
    cluster.post("/api/v1/namespaces", json!({ "metadata": { "name": "strict", "labels": labels } }));
    let try_pod = |spec: &Value| {
        cluster.post("/api/v1/namespaces/strict/pods?dryRun=All", json!({ "metadata": { "name": "a" }, "spec": spec }))
    };
    let mut hub_pod = hub.clone();
    hub_pod["volumes"]
        .as_array_mut()
        .unwrap()
        .push(json!({ "name": "data", "persistentVolumeClaim": { "claimName": "data" } }));
    assert_eq!(try_pod(&hub_pod)["kind"], "Pod", "{}", try_pod(&hub_pod));
    assert_has(&text(&try_pod(&agent)["message"]), "hostPath");

    let saved = |name: &str, file: &str| {
        let path = cluster.folder.path().join(file);
        fs::write(&path, text(&cluster.get(&format!("/api/v1/namespaces/monitoring/configmaps/{name}"))["data"][file]))
            .unwrap();
        path
    };
    let config = saved("fleetward-hub", "hub.yaml");
    let hub = RealHub::start(&cluster.folder.path().join("data"), |hub| hub.arg("--config").arg(config)).await;
    assert_eq!(hub.owner.get("/v1/hub").await.expect(200)["public_url"], "https://hub.example.com");
    let config = saved("fleetward-agent", "agent.yaml");
    assert_has(&fs::read_to_string(&config).unwrap(), "hub_url: https://fleetward-hub.monitoring.svc:8090");
    assert_has(&succeeds(agent_command().arg("once").arg("--config").arg(config)), r#""interval_seconds": 30"#);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn a_service_account_token_enrolls_a_key_bound_agent_once() {
    let cluster = Cluster::start().await;
    let folder = cluster.folder.path();
    let hub = RealHub::start(&folder.join("data"), |hub| hub).await;
    let link = pinned_settings(&hub.owner).await;
    let agent = json!({ "enabled": true, "hubUrl": link["hub_url"], "hubPin": link["hub_pin"], "identityAudience": "fleetward" });
    cluster.install(json!({ "hub": { "enabled": false }, "agent": agent })).unwrap();
    let pod = cluster.get("/apis/apps/v1/namespaces/monitoring/daemonsets/fleetward-agent")["spec"]["template"]["spec"]
        .take();
    assert!(!pod.to_string().contains("secretKeyRef"), "{pod}");

    // As the kubelet would ask for the pod's projected volume.
    let volume = pod["volumes"].as_array().unwrap().iter().find(|volume| volume["name"] == "identity").unwrap();
    let projected = &volume["projected"]["sources"][0]["serviceAccountToken"];
    let token_of = |account: &str, audience: &Value| {
        let request =
            json!({ "spec": { "audiences": [audience], "expirationSeconds": projected["expirationSeconds"] } });
        text(
            &cluster.post(&format!("/api/v1/namespaces/monitoring/serviceaccounts/{account}/token"), request)["status"]
                ["token"],
        )
    };
    let account = text(&pod["serviceAccountName"]);
    let presets = hub.owner.get("/v1/trust-rule-presets").await.expect(200);
    let rule = json!({
        "issuer": cluster.get("/.well-known/openid-configuration")["issuer"],
        "jwks": cluster.get("/openid/v1/jwks"),
        "audience": "fleetward",
        "claims": { "sub": presets["items"][2]["claims"][0]["example"], "/kubernetes.io/namespace": "monitoring" },
        "enrollment": { "labels": { "cluster": "test" }, "ephemeral": true },
    });
    let rule_id = hub.owner.trust_rule(rule).await;

    let settings = text(&cluster.get("/api/v1/namespaces/monitoring/configmaps/fleetward-agent")["data"]["agent.yaml"]);
    let mounts = pod["containers"][0]["volumeMounts"].as_array().unwrap();
    let mount = text(&mounts.iter().find(|mount| mount["name"] == "identity").unwrap()["mountPath"]);
    let start_agent = |name: &str, token: &str| {
        let node = folder.join(name);
        fs::create_dir(&node).unwrap();
        fs::write(node.join(text(&projected["path"])), token).unwrap();
        fs::write(node.join("agent.yaml"), settings.replace(&mount, node.to_str().unwrap())).unwrap();
        let mut agent = agent_command();
        agent.arg("run").arg("--config").arg(node.join("agent.yaml")).env("FLEETWARD_STATE_DIR", node.join("state"));
        Process::spawn(agent.envs([("FLEETWARD_NAME", name), ("FLEETWARD_INTERVAL", "1s")]))
    };
    let token = token_of(&account, &projected["audience"]);
    let agent = start_agent("node-1", &token);
    let host =
        eventually("a report", async || hub.owner.host_named("node-1").await.filter(|it| it["status"] == "online"))
            .await;
    assert_eq!((&host["labels"]["cluster"], &host["ephemeral"]), (&json!("test"), &json!(true)));
    assert_eq!(hub.owner.get("/v1/credentials?kind=host").await.expect(200)["items"][0]["key_bound"], true);

    cluster.post("/api/v1/namespaces/monitoring/serviceaccounts", json!({ "metadata": { "name": "other" } }));
    for (name, token, code) in [
        ("second", token, "IDENTITY_TOKEN_USED"),
        ("audience", token_of(&account, &json!("vault")), "IDENTITY_TOKEN_AUDIENCE"),
        ("account", token_of("other", &projected["audience"]), "IDENTITY_TOKEN_CLAIMS"),
    ] {
        start_agent(name, &token).line_after(code).await;
        assert!(hub.owner.audited_denials().await.contains(&code.to_owned()), "{code}");
    }
    hub.owner.delete(&format!("/v1/trust-rules/{rule_id}")).await.expect(204);
    agent.line_after("401").await;
}
