//! What nearly every handler needs.

pub(super) use std::sync::Arc;

pub(super) use fleetward_hub::{Caller, Hub};
pub(super) use fleetward_wire::Timestamp;
pub(super) use schemars::JsonSchema;
pub(super) use serde::{Deserialize, Serialize};

pub(super) use super::server::body::{Body, Secret, nullable};
pub(super) use super::server::error::{ApiError, ApiResult};
pub(super) use super::server::extract::{HostPath, Path, Query};
pub(super) use super::server::reply::{Created, Json, NoContent};
