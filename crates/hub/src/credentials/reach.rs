//! What a credential can reach now.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Principal, Scope};
use fleetward_store::Host;
use fleetward_wire::Timestamp;

use super::Credentials;
use crate::Result;
use crate::cache::KnownHost;
use crate::caller::{Caller, Client};

pub struct Reach {
    /// Absent while the credential is refused.
    pub principal: Option<Principal>,
    /// The hosts that it can read, manage or report for.
    pub hosts: Vec<Arc<KnownHost>>,
}

impl Caller {
    /// Whether it can now read, manage or report for the host.
    fn reaches(&self, host: &Host, now: Timestamp) -> bool {
        let opens = |scope| match scope {
            Scope::MonitoringRead | Scope::MonitoringWrite | Scope::CommandsRun | Scope::AuditRead => true,
            Scope::HostsManage | Scope::HostAgentManage | Scope::DockerManage | Scope::DockerLogs => self.manages(host),
            Scope::HostAgentReport => host.metrics_holder == self.credential_id(),
            Scope::DockerReport => host.containers_holder == self.credential_id(),
            _ => false,
        };
        self.sees(host)
            && match self.kind() {
                CredentialKind::Host => true,
                CredentialKind::Shared => host.is_on_shared_token(now),
                CredentialKind::Registration | CredentialKind::Ping | CredentialKind::Decoy => false,
                _ if self.credential.as_ref().is_some_and(|it| it.details().enrolls()) => false,
                _ => self.principal.rights.scopes.iter().any(opens),
            }
    }
}

impl Credentials {
    /// The shared token's id is the nil UUID.
    pub fn reach(&self, caller: &Caller, id: CredentialId) -> Result<Reach> {
        let cache = self.core.cache();
        let now = self.core.now();
        let credential = self.visible_credential(&cache, caller, id)?;
        // As from an address that its ranges allow.
        let ranges = cache.lineage(credential).into_iter().flatten().flat_map(|member| &member.allowed_ranges);
        let admit = |address| self.core.admit(&cache, credential, Client { address, user_agent: None }, now).ok();
        let Some(holder) = ranges.map(|range| Some(range.network())).chain([None]).find_map(admit) else {
            return Ok(Reach { principal: None, hosts: Vec::new() });
        };
        let hosts = cache.hosts().filter(|host| caller.sees(host) && holder.reaches(host, now)).cloned().collect();
        Ok(Reach { principal: Some(holder.principal), hosts })
    }
}
