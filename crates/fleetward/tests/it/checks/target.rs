//! A web server to be checked, which counts its requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, AtomicUsize, Ordering};
use std::time::Duration;

use axum::http::{StatusCode, Uri};
use tokio::net::TcpListener;

pub const SLOW: Duration = Duration::from_millis(1200);
pub const BODY: &str = r#"{"status": "ok", "private": "for-your-eyes-only"}"#;

pub struct Target {
    pub url: String,
    status: Arc<AtomicU16>,
    requests: Arc<AtomicUsize>,
}

impl Target {
    /// `/slow` takes a while, and `/hang` never responds.
    pub async fn start() -> Self {
        let status = Arc::new(AtomicU16::new(200));
        let requests = Arc::<AtomicUsize>::default();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let target = Self { url, status: status.clone(), requests: requests.clone() };
        let handler = move |uri: Uri| async move {
            requests.fetch_add(1, Ordering::Relaxed);
            match uri.path() {
                "/slow" => tokio::time::sleep(SLOW).await,
                "/hang" => std::future::pending().await,
                _ => {}
            }
            (StatusCode::from_u16(status.load(Ordering::Relaxed)).unwrap(), BODY)
        };
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        target
    }

    pub fn respond_with(&self, status: u16) {
        self.status.store(status, Ordering::Relaxed);
    }

    pub fn requests(&self) -> usize {
        self.requests.load(Ordering::Relaxed)
    }
}
