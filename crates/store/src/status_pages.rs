//! Status pages and the notes on them.

use fleetward_access::{AccountId, MonitorId, StatusNoteId, StatusPageId, named_enum};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StatusItem {
    pub monitor: MonitorId,
    /// The page shows this, and never the host's or the check's own name.
    pub name: String,
}

named_enum! {
    pub enum NoteKind {
        Incident = "incident",
        Maintenance = "maintenance",
    }
}

text_column!(NoteKind, StatusNoteId, StatusPageId);
json_column!(Vec<StatusItem>);

record! {
    #[derive(Debug, Serialize, Deserialize)]
    pub struct StatusPage in "status_pages" {
        pub id: StatusPageId,
        pub account_id: AccountId,
        pub slug: String,
        pub title: String,
        pub description: Option<String>,
        pub is_public: bool,
        pub items: Vec<StatusItem>,
        pub created_at: Timestamp,
    }
}

record! {
    #[derive(Debug, Serialize, Deserialize)]
    pub struct StatusNote in "status_notes" {
        pub id: StatusNoteId,
        pub page_id: StatusPageId,
        pub kind: NoteKind,
        pub title: String,
        pub body: String,
        pub starts_at: Timestamp,
        /// Absent while an incident is open.
        pub ends_at: Option<Timestamp>,
        pub updated_at: Timestamp,
    }
}
