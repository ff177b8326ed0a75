//! Trust rules, decoys, the token policy, the audit stream and configuration as code. Each method is documented in its subsystem.

use std::sync::Arc;

use delegate::delegate;
use fleetward_access::{CredentialId, Scopes};
use fleetward_store::{AuditEntry, TokenPolicy};
use fleetward_wire::Token;
use serde_json::Value;

use super::Hub;
use crate::Result;
use crate::audit::{AuditCopy, CopyReport};
use crate::audit_stream::AuditStream;
use crate::cache::KnownCredential;
use crate::caller::{Caller, Client};
use crate::credentials::Minted;
use crate::federation::{Exchanged, NewTrustRule};
use crate::provisioning::{ConfigChange, DesiredConfig, ExportedConfig};
use crate::review::SecuritySummary;
use crate::token_policy::AffectedToken;

impl Hub {
    delegate! {
        to self.federation {
            pub fn trust_rules(&self, caller: &Caller) -> Vec<Arc<KnownCredential>>;
            pub async fn create_trust_rule(&self, caller: &Caller, new: NewTrustRule) -> Result<Arc<KnownCredential>>;
            pub async fn edit_trust_rule(
                &self,
                caller: &Caller,
                id: CredentialId,
                name: Option<String>,
                jwks: Option<Value>,
            ) -> Result<Arc<KnownCredential>>;
            pub async fn delete_trust_rule(&self, caller: &Caller, id: CredentialId) -> Result<()>;
            pub async fn exchange_token(
                &self,
                identity: &Token,
                scopes: Option<Scopes>,
                client: Client,
            ) -> Result<Exchanged>;
        }

        to self.credentials {
            pub fn decoys(&self, caller: &Caller) -> Vec<Arc<KnownCredential>>;
            pub async fn create_decoy(&self, caller: &Caller, name: &str) -> Result<Minted<Arc<KnownCredential>>>;
            pub async fn delete_decoy(&self, caller: &Caller, id: CredentialId) -> Result<()>;
        }

        to self.review {
            pub fn security_summary(&self, caller: &Caller) -> SecuritySummary;
        }

        to self.audit {
            pub async fn security_events(&self, caller: &Caller, offset: usize, limit: usize) -> Result<Vec<AuditEntry>>;
            pub async fn compare_audit_copy(&self, copy: AuditCopy) -> Result<CopyReport>;
        }

        to self.audit_streamer {
            pub fn start_audit_stream(&self, stream: AuditStream);
        }

        to self.provisioning {
            pub fn export_config(&self, caller: &Caller) -> Result<ExportedConfig>;
            pub async fn apply_config(&self, caller: &Caller, desired: DesiredConfig) -> Result<Vec<ConfigChange>>;
        }

        to self.token_policies {
            pub fn tokens_affected_by(&self, caller: &Caller, policy: TokenPolicy) -> Result<Vec<AffectedToken>>;
            pub async fn set_token_policy(&self, caller: &Caller, policy: TokenPolicy) -> Result<()>;
        }
    }
}
