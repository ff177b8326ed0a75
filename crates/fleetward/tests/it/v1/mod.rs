//! The `/v1` API: its conventions, and what its routes do. `rights` checks who may call them.

mod agents;
mod alerts;
mod conventions;
mod generated_client;
mod hosts;
mod reference;
mod sessions;
mod tokens;
mod users;

use crate::support::*;

/// The first page of a list.
async fn items(api: &Api, path: &str) -> Value {
    api.get(path).await.expect(200)["items"].take()
}

/// A POST with no body.
async fn act(api: &Api, path: &str) -> TestResponse {
    api.send("POST", path, "").await
}
