//! An HTTP client with a credential.

use futures_util::future::BoxFuture;
use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use super::text;

#[derive(Clone)]
pub struct Api {
    pub url: String,
    pub headers: Vec<(String, String)>,
    client: reqwest::Client,
}

#[derive(Debug)]
pub struct TestResponse {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null unless the text is JSON.
    pub body: Value,
}

impl TestResponse {
    /// The body, once the status is right.
    #[track_caller]
    pub fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        self.body
    }

    /// The content of Opstage's envelope.
    #[track_caller]
    pub fn data(self) -> Value {
        self.expect(200)["data"].take()
    }

    #[track_caller]
    pub fn expect_error(self, status: u16, naming: &str) {
        assert!(self.status == status && self.text.contains(naming), "wanted {status} {naming:?}: {self:?}");
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

impl Api {
    pub fn new(url: &str) -> Self {
        let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap();
        Self { url: url.to_owned(), headers: Vec::new(), client }
    }

    pub fn anonymous(&self) -> Self {
        Self { headers: Vec::new(), ..self.clone() }
    }

    /// The same credential, at another address.
    pub fn at(&self, url: &str) -> Self {
        Self { url: url.to_owned(), ..self.clone() }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut api = self.without(name);
        api.headers.push((name.to_owned(), value.to_owned()));
        api
    }

    pub fn without(&self, name: &str) -> Self {
        let mut api = self.clone();
        api.headers.retain(|(known, _)| known != name);
        api
    }

    pub fn bearer(&self, token: &str) -> Self {
        self.anonymous().with("authorization", &format!("Bearer {token}"))
    }

    /// A client with the session's cookie and CSRF token.
    pub async fn log_in(&self, username: &str, password: &str) -> Self {
        let response = self.post("/api/admin/auth/login", json!({ "username": username, "password": password })).await;
        let with_cookie = self.with("cookie", response.header("set-cookie").split(';').next().unwrap());
        with_cookie.with("x-csrf-token", &text(&response.data()["csrfToken"]))
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        body: Vec<u8>,
    ) -> BoxFuture<'static, reqwest::Result<TestResponse>> {
        let request = self.client.request(method.parse().unwrap(), format!("{}{path}", self.url)).body(body);
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        Box::pin(async move {
            let response = request.send().await?;
            let status = response.status().as_u16();
            let headers = response.headers().clone();
            let text = if status == 101 { String::new() } else { response.text().await? };
            Ok(TestResponse { status, headers, body: serde_json::from_str(&text).unwrap_or_default(), text })
        })
    }

    pub fn send(&self, method: &str, path: &str, body: impl Into<Vec<u8>>) -> BoxFuture<'static, TestResponse> {
        let sending = self.try_send(method, path, body.into());
        Box::pin(async move { sending.await.unwrap() })
    }

    pub fn get(&self, path: &str) -> BoxFuture<'static, TestResponse> {
        self.send("GET", path, "")
    }

    pub fn post(&self, path: &str, body: Value) -> BoxFuture<'static, TestResponse> {
        self.send("POST", path, body.to_string())
    }

    pub fn patch(&self, path: &str, body: Value) -> BoxFuture<'static, TestResponse> {
        self.send("PATCH", path, body.to_string())
    }

    pub fn delete(&self, path: &str) -> BoxFuture<'static, TestResponse> {
        self.send("DELETE", path, "")
    }
}
