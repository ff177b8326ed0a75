//! A concurrency limit on large request bodies, which bounds the memory that they take.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::header;
use fleetward_access::CredentialId;
use fleetward_hub::Hub;
use hyper::body::Body as _;
use tokio::sync::{OnceCell, Semaphore, SemaphorePermit};

/// A body is large if it exceeds either of these. `{},` takes three bytes to send and hundreds to hold.
pub const SMALL_BODY_BYTES: usize = 64 * 1024;
pub const SMALL_BODY_OBJECTS: usize = 1000;

/// Sharded by credential, so that one credential can exhaust only its own shard.
static LIMITS: [Semaphore; 32] = [const { Semaphore::const_new(4) }; 32];

/// Acquired only if the body turns out to be large, and released when the request ends.
pub struct LargeBodyPermit {
    hub: Arc<Hub>,
    sender: CredentialId,
    limit: &'static Semaphore,
    permit: OnceCell<Option<SemaphorePermit<'static>>>,
}

impl LargeBodyPermit {
    /// Adds a copy to the request's extensions, unless its body cannot be large.
    pub fn attach(request: &mut Request, hub: &Arc<Hub>, sender: Option<CredentialId>) -> Option<Arc<Self>> {
        let is_tiny = request.body().size_hint().upper().is_some_and(|bytes| bytes <= SMALL_BODY_OBJECTS as u64);
        let sender = sender.filter(|_| !is_tiny || request.headers().contains_key(header::CONTENT_ENCODING))?;
        let limit = &LIMITS[sender.0.as_u128() as usize % LIMITS.len()];
        let permit = Arc::new(Self { hub: hub.clone(), sender, limit, permit: OnceCell::new() });
        request.extensions_mut().insert(permit.clone());
        Some(permit)
    }

    /// `bytes` is what was read or decompressed since the last call. Fails once the sender's quota is used up.
    pub async fn acquire(&self, bytes: usize) -> fleetward_hub::Result<()> {
        self.permit.get_or_init(async || self.limit.acquire().await.ok()).await;
        self.hub.charge_large_body(self.sender, bytes)
    }
}
