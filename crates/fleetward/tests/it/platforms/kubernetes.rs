//! The Helm chart, on a real API server. It has no nodes, so no pod starts.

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
