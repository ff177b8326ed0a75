//! The calls that every report makes.
//!
//! A future is compiled in the crate that polls it, and the HTTP interfaces are compiled for size. Boxing these here has
//! them compiled for speed.

use std::pin::Pin;

use fleetward_wire::Report;
use fleetward_wire::link::LinkMessage;

use super::Hub;
use crate::Result;
use crate::caller::{Caller, Client};
use crate::credentials::Presented;
use crate::identity::SignedRequest;

type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

impl Hub {
    #[inline(never)]
    pub fn authenticate<'a>(&'a self, presented: Presented<'a>, client: Client) -> Pending<'a, Caller> {
        Box::pin(self.identities.authenticate(presented, client))
    }

    #[inline(never)]
    pub fn authenticate_signed<'a>(&'a self, request: &'a SignedRequest<'_>, client: Client) -> Pending<'a, Caller> {
        Box::pin(self.identities.authenticate_signed(request, client))
    }

    #[inline(never)]
    pub fn authenticate_linked<'a>(
        &'a self,
        token: &'a str,
        message: &'a LinkMessage,
        client: Client,
    ) -> Pending<'a, Caller> {
        Box::pin(self.identities.authenticate_linked(token, message, client))
    }

    #[inline(never)]
    pub fn ingest<'a>(&'a self, caller: &'a Caller, reports: Vec<Report>) -> Pending<'a, ()> {
        Box::pin(self.ingest.ingest(caller, reports))
    }
}
