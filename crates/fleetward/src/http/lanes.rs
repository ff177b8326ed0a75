//! Bounds the memory that heavy bodies take: a few at a time, from reading until their answer.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::header;
use fleetward_access::CredentialId;
use fleetward_hub::Hub;
use hyper::body::Body as _;
use tokio::sync::{OnceCell, Semaphore, SemaphorePermit};

/// A body is heavy past either of these. `{},` takes three bytes to send and hundreds to hold.
pub const LIGHT_BYTES: usize = 64 * 1024;
pub const LIGHT_OBJECTS: usize = 1000;

/// One credential can fill only its own lane.
static LANES: [Semaphore; 32] = [const { Semaphore::const_new(4) }; 32];

/// A request's place in its lane. It is taken only if the body turns out to be heavy, and free once this is dropped.
pub struct Place {
    hub: Arc<Hub>,
    sender: CredentialId,
    lane: &'static Semaphore,
    permit: OnceCell<Option<SemaphorePermit<'static>>>,
}

impl Place {
    /// Leaves a copy with the request, unless its body cannot be heavy.
    pub fn offer(request: &mut Request, hub: &Arc<Hub>, sender: Option<CredentialId>) -> Option<Arc<Self>> {
        let is_tiny = request.body().size_hint().upper().is_some_and(|bytes| bytes <= LIGHT_OBJECTS as u64);
        let sender = sender.filter(|_| !is_tiny || request.headers().contains_key(header::CONTENT_ENCODING))?;
        let lane = &LANES[sender.0.as_u128() as usize % LANES.len()];
        let place = Arc::new(Self { hub: hub.clone(), sender, lane, permit: OnceCell::new() });
        request.extensions_mut().insert(place.clone());
        Some(place)
    }

    /// `bytes` is what has been read or unpacked since the last call. Fails once the sender's quota is used up.
    pub async fn take(&self, bytes: usize) -> fleetward_hub::Result<()> {
        self.permit.get_or_init(async || self.lane.acquire().await.ok()).await;
        self.hub.charge_large_body(self.sender, bytes)
    }
}
