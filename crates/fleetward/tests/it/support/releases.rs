//! Uploading agent builds.

use super::{Api, TestResponse};

impl Api {
    pub async fn upload(&self, build: &[u8], signature: &[u8]) -> TestResponse {
        let head = |name| format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"; filename=\"f\"\r\n\r\n");
        let first = head("build");
        let second = head("signature");
        let form = [first.as_bytes(), build, b"\r\n", second.as_bytes(), signature, b"\r\n--edge--\r\n"].concat();
        self.with("content-type", "multipart/form-data; boundary=edge")
            .send("POST", "/api/updates/releases", form)
            .await
    }

    /// With a signature that has only the right shape, which a hub with no update key cannot tell from a good one.
    pub async fn upload_unchecked(&self, version: &str, target: &str) -> TestResponse {
        let first = "A".repeat(96);
        let second = "A".repeat(86);
        let signature = format!(
            "untrusted comment: -\nRUQ{first}=\ntrusted comment: fleetward-agent {version} {target}\n{second}==\n"
        );
        self.upload(format!("{version} for {target}").as_bytes(), signature.as_bytes()).await
    }
}
