//! Reading commands.

use fleetward_access::CommandId;
use fleetward_store::{Command, CommandFilter, CommandKind, CommandStatus};
use serde_json::Value;

use super::{Commands, no_such_command};
use crate::Result;
use crate::caller::Caller;

/// Such a caller also sees the commands of deleted hosts.
fn reaches_whole_account(caller: &Caller) -> bool {
    caller.selector().matches_all() && caller.principal.rights.confined_to.is_empty()
}

impl Commands {
    /// One page, newest first, and the number that match.
    pub async fn commands(
        &self,
        caller: &Caller,
        filter: CommandFilter,
        offset: usize,
        limit: usize,
    ) -> Result<(Vec<Command>, usize)> {
        self.expire_commands().await?;
        let hosts = (!reaches_whole_account(caller))
            .then(|| self.core.cache().hosts().filter(|host| caller.manages(host)).map(|host| host.id).collect());
        let filter = CommandFilter { hosts, ..filter };
        let mut db = self.core.store().read().await?;
        let (commands, total) = db.commands(caller.account_id, filter, offset, limit).await?;
        Ok((commands, total as usize))
    }

    pub async fn command(&self, caller: &Caller, id: CommandId) -> Result<Command> {
        self.expire_commands().await?;
        let stored = self.core.store().read().await?.load::<Command>(id).await?;
        let in_reach = |it: &Command| {
            reaches_whole_account(caller) || self.hosts.host_with_managed_containers(caller, it.host_id).is_ok()
        };
        stored
            .filter(|command| command.account_id == caller.account_id && in_reach(command))
            .ok_or_else(no_such_command)
    }

    /// Opstage's SDK gives an action's schema only with its form. Null if no form was ever fetched.
    pub(super) async fn prepared_schema(&self, caller: &Caller, service_id: &str, action: &str) -> Result<Value> {
        let filter = CommandFilter {
            kind: Some(CommandKind::ActionPrepare),
            status: Some(CommandStatus::Succeeded),
            host_id: Some(self.services.service(caller, service_id)?.host.id),
            service_id: Some(service_id.to_owned()),
            action: Some(action.to_owned()),
            ..CommandFilter::default()
        };
        let form = self.commands(caller, filter, 0, 1).await?.0.pop().and_then(|command| command.outcome);
        Ok(form.map_or(Value::Null, |form| form.data["action"]["inputSchema"].clone()))
    }
}
