//! Commands for agents, and what they print.

use fleetward_access::{AccountId, CommandId, HostId, named_enum};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

use crate::query::{conditions, sql};
use crate::record::select;
use crate::{Actor, Column, Db, Grantor, OrderedJson, Record, StoreError};

named_enum! {
    pub enum CommandKind {
        ActionPrepare = "ACTION_PREPARE",
        ActionExecute = "ACTION_EXECUTE",
        ContainerStart = "CONTAINER_START",
        ContainerStop = "CONTAINER_STOP",
        ContainerRestart = "CONTAINER_RESTART",
        NixFleet = "NIXFLEET",
        PulseStop = "PULSE_STOP",
        ContainerLogs = "CONTAINER_LOGS",
    }
}

named_enum! {
    pub enum CommandStatus {
        Pending = "PENDING",
        Running = "RUNNING",
        Succeeded = "SUCCEEDED",
        Failed = "FAILED",
        Cancelled = "CANCELLED",
        Expired = "EXPIRED",
    }
}

/// An agent's result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub success: bool,
    pub message: Option<String>,
    pub data: OrderedJson,
    pub error: serde_json::Value,
}

text_column!(CommandId, CommandKind, CommandStatus);
json_column!(Outcome);

record! {
    #[derive(Debug)]
    pub struct Command in "commands" {
        pub id: CommandId,
        pub seq: i64,
        pub account_id: AccountId,
        pub host_id: HostId,
        pub host_name: String,
        pub kind: CommandKind,
        pub service_id: Option<String>,
        /// The name of the action, the NixFleet command or the container.
        pub action: String,
        pub status: CommandStatus,
        /// With its secrets masked.
        pub payload: serde_json::Value,
        pub held_secrets: bool,
        /// The whole payload, encrypted, until it is handed out.
        pub sealed_payload: Option<Vec<u8>>,
        pub requested_by: Actor,
        /// If this user or token ends first, the command is never handed out.
        pub requester: Option<Grantor>,
        pub limit_seconds: u32,
        pub created_at: Timestamp,
        pub started_at: Option<Timestamp>,
        pub completed_at: Option<Timestamp>,
        pub expires_at: Timestamp,
        pub error_code: Option<String>,
        pub error_message: Option<String>,
        pub outcome: Option<Outcome>,
    }
}

impl Command {
    pub fn is_open(&self) -> bool {
        self.completed_at.is_none()
    }

    pub fn updated_at(&self) -> Timestamp {
        self.completed_at.or(self.started_at).unwrap_or(self.created_at)
    }
}

#[derive(Default)]
pub struct CommandFilter {
    pub status: Option<CommandStatus>,
    pub kind: Option<CommandKind>,
    pub except_kind: Option<CommandKind>,
    pub action: Option<String>,
    pub host_id: Option<HostId>,
    pub service_id: Option<String>,
    /// `None` is every host.
    pub hosts: Option<Vec<HostId>>,
}

impl Db {
    /// Call it under [`crate::Lock::Change`].
    pub async fn next_command_seq(&mut self) -> Result<i64, StoreError> {
        sql("SELECT COALESCE(MAX(seq), 0) + 1 FROM commands").scalar(self).await
    }

    pub async fn open_commands(&mut self) -> Result<Vec<Command>, StoreError> {
        select::<Command>("WHERE completed_at IS NULL").all(self, Command::from_row).await
    }

    /// One page, newest first, and how many match in all.
    pub async fn commands(
        &mut self,
        account_id: AccountId,
        filter: CommandFilter,
        offset: usize,
        limit: usize,
    ) -> Result<(Vec<Command>, i64), StoreError> {
        let tests = [
            ("account_id =", Some(account_id.into_value())),
            ("status =", filter.status.map(Column::into_value)),
            ("kind =", filter.kind.map(Column::into_value)),
            ("kind <>", filter.except_kind.map(Column::into_value)),
            ("action =", filter.action.map(Column::into_value)),
            ("host_id =", filter.host_id.map(Column::into_value)),
            ("service_id =", filter.service_id.map(Column::into_value)),
        ];
        let (clause, values) = conditions(tests, filter.hosts);
        let total =
            sql(format!("SELECT COUNT(*) FROM commands {clause}")).bind_all(values.clone()).scalar(self).await?;
        let page = select::<Command>(&format!("{clause} ORDER BY seq DESC LIMIT {limit} OFFSET {offset}"));
        Ok((page.bind_all(values).all(self, Command::from_row).await?, total))
    }

    pub async fn output_bytes(&mut self, id: CommandId) -> Result<i64, StoreError> {
        let sum = sql("SELECT CAST(COALESCE(SUM(bytes), 0) AS BIGINT) FROM command_output WHERE command_id = $1");
        sum.bind(id).scalar(self).await
    }

    pub async fn append_output(&mut self, id: CommandId, text: String) -> Result<(), StoreError> {
        let insert = sql("INSERT INTO command_output (command_id, bytes, content) VALUES ($1, $2, $3)");
        insert.bind(id).bind(text.len() as i64).bind(text).run(self).await.map(drop)
    }

    /// Each piece with its position, in order.
    pub async fn output_after(&mut self, id: CommandId, position: i64) -> Result<Vec<(i64, String)>, StoreError> {
        let select = sql("SELECT id, content FROM command_output WHERE command_id = $1 AND id > $2 ORDER BY id");
        select.bind(id).bind(position).all(self, |row| Ok((row.take()?, row.take()?))).await
    }

    pub async fn has_commands_ended_before(&mut self, moment: Timestamp) -> Result<bool, StoreError> {
        sql("SELECT COUNT(*) FROM commands WHERE completed_at < $1").bind(moment).scalar(self).await
    }

    pub async fn delete_commands_ended_before(&mut self, moment: Timestamp) -> Result<(), StoreError> {
        let output = "DELETE FROM command_output WHERE command_id IN (SELECT id FROM commands WHERE completed_at < $1)";
        sql(output).bind(moment).run(self).await?;
        sql("DELETE FROM commands WHERE completed_at < $1").bind(moment).run(self).await.map(drop)
    }
}
