//! Uptime checks and status pages. Each method is documented in its subsystem.

use std::sync::Arc;

use delegate::delegate;
use fleetward_access::{CheckId, StatusNoteId, StatusPageId};
use fleetward_series::Table;
use fleetward_store::{Pings, StatusNote, StatusPage};
use fleetward_wire::check::{Assignments, CheckExchange};

use super::Hub;
use crate::Result;
use crate::caller::{Caller, Client};
use crate::checks::{CheckEdit, CheckView, PingSignal, PlaceView, SavedCheck};
use crate::host_history::ChartRequest;
use crate::status_pages::{StatusNoteEdit, StatusPageEdit, StatusSnapshot};
use crate::uptime::UptimeRecord;

impl Hub {
    delegate! {
        to self.checks {
            pub fn checks(&self, caller: &Caller) -> Vec<CheckView>;
            pub fn check(&self, caller: &Caller, id: CheckId) -> Result<CheckView>;
            pub fn places_of(&self, caller: &Caller, view: &CheckView) -> Vec<PlaceView>;
            pub fn pings_of(&self, view: &CheckView) -> Pings;
            pub async fn uptime_of_checks(&self, views: &[CheckView]) -> Result<Vec<UptimeRecord>>;
            pub async fn check_history(
                &self,
                caller: &Caller,
                id: CheckId,
                request: ChartRequest,
            ) -> Result<(u64, Table)>;
            pub async fn create_check(&self, caller: &Caller, edit: CheckEdit) -> Result<SavedCheck>;
            pub async fn edit_check(&self, caller: &Caller, id: CheckId, edit: CheckEdit) -> Result<()>;
            pub async fn delete_check(&self, caller: &Caller, id: CheckId) -> Result<()>;
            pub async fn rotate_ping_token(&self, caller: &Caller, id: CheckId) -> Result<SavedCheck>;
            pub async fn ping(&self, secret: &str, signal: PingSignal, client: Client) -> Result<()>;
            pub fn exchange_checks(&self, caller: &Caller, exchange: CheckExchange) -> Result<Assignments>;
        }

        to self.status_pages {
            pub fn status_pages(&self, caller: &Caller) -> Vec<StatusPage>;
            pub fn status_page(&self, caller: &Caller, id: StatusPageId) -> Result<StatusPage>;
            pub async fn create_status_page(&self, caller: &Caller, edit: StatusPageEdit) -> Result<StatusPage>;
            pub async fn edit_status_page(
                &self,
                caller: &Caller,
                id: StatusPageId,
                edit: StatusPageEdit,
            ) -> Result<StatusPage>;
            pub async fn delete_status_page(&self, caller: &Caller, id: StatusPageId) -> Result<()>;
            pub fn status_notes(&self, caller: &Caller, page_id: StatusPageId) -> Result<Vec<Arc<StatusNote>>>;
            pub async fn create_status_note(
                &self,
                caller: &Caller,
                page_id: StatusPageId,
                edit: StatusNoteEdit,
            ) -> Result<StatusNote>;
            pub async fn edit_status_note(
                &self,
                caller: &Caller,
                page_id: StatusPageId,
                id: StatusNoteId,
                edit: StatusNoteEdit,
            ) -> Result<StatusNote>;
            pub async fn delete_status_note(
                &self,
                caller: &Caller,
                page_id: StatusPageId,
                id: StatusNoteId,
            ) -> Result<()>;
            pub async fn status_for_visitor(&self, visitor: Option<&Caller>, slug: &str) -> Result<Arc<StatusSnapshot>>;
        }
    }
}
