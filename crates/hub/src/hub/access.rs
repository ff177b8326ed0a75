//! Callers, credentials, users and the audit log. Each method is documented in its subsystem.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use delegate::delegate;
use fleetward_access::{AccountId, CredentialId, Scope, UserId};
use fleetward_store::{
    Account, AccountSettings, AuditEntry, AuditFilter, Grantor, Host, SharedTokenMode, UnfinishedLogin, User,
};
use fleetward_wire::{Timestamp, Token};

use super::Hub;
use crate::audit::ChainReport;
use crate::cache::KnownCredential;
use crate::caller::{Caller, Client};
use crate::credentials::{
    AgentTokenError, ApiTokenEdit, Minted, NewApiToken, NewPopoutToken, NewRegistrationToken, PopoutTokenEdit, Reach,
    RegistrationToken, SharedTokenStatus,
};
use crate::disk::DataDisk;
use crate::leaks::{CredentialFilter, CredentialPage, CredentialView, Revocation};
use crate::options::SecurityOptions;
use crate::review::{Finding, SettingFinding};
use crate::settings::SettingsEdit;
use crate::users::{NewUser, SecondFactor, Session, SsoOutcome, TwoFactorSetup, UserEdit};
use crate::{Error, Result};

impl Hub {
    delegate! {
        to self.core {
            pub fn recheck(&self, caller: &Caller) -> Result<Caller>;
            pub async fn rights_changed(&self, caller: &Caller);
            pub fn session_expiry(&self, session: &KnownCredential) -> Timestamp;
            pub fn uptime(&self) -> Duration;
            pub async fn ensure_current(&self) -> Result<()>;
            pub async fn wait_for_running_hubs(&self) -> Result<()>;
            pub fn cache_changes(&self) -> tokio::sync::watch::Receiver<()>;
            pub fn security_options(&self) -> &SecurityOptions;
            pub fn now(&self) -> Timestamp;
            pub fn first_account_id(&self) -> AccountId;
            pub fn account(&self, caller: &Caller) -> Arc<Account>;
            pub fn watch_disk(&self, disk: DataDisk);
            pub fn user(&self, caller: &Caller, id: UserId) -> Result<Arc<User>>;
            pub fn begin_stopping(&self);
            pub async fn stopping(&self);
        }

        to self.alert_log {
            pub async fn save_deferred_if_due(&self);
        }

        to self.audit {
            pub async fn accept_lost_secret_key(&self) -> Result<()>;
            pub async fn audit_entries(
                &self,
                caller: &Caller,
                filter: AuditFilter,
                offset: usize,
                limit: usize,
            ) -> Result<(Vec<AuditEntry>, usize)>;
            pub fn record_denial(
                &self,
                route: String,
                credential_id: Option<CredentialId>,
                address: Option<IpAddr>,
                error: &Error,
            );
            pub async fn verify_audit_chain(&self) -> Result<ChainReport>;
        }

        to self.credentials {
            pub fn api_tokens(&self, caller: &Caller) -> Vec<Arc<KnownCredential>>;
            pub async fn create_api_token(
                &self,
                caller: &Caller,
                new: NewApiToken,
            ) -> Result<Minted<Arc<KnownCredential>>>;
            pub async fn edit_api_token(
                &self,
                caller: &Caller,
                id: CredentialId,
                edit: ApiTokenEdit,
            ) -> Result<Arc<KnownCredential>>;
            pub async fn revoke_api_token(&self, caller: &Caller, id: CredentialId, revoke_hosts: bool) -> Result<()>;
            pub fn require_recent_login(&self, caller: &Caller) -> Result<()>;
            pub fn validate_agent_token(&self, caller: &Caller, token: &Token, scopes: &[Scope]) -> Result<(), AgentTokenError>;
            pub fn hosts_made_by(&self, caller: &Caller, issuer: Grantor) -> Vec<Host>;
            pub fn popout_tokens(&self, caller: &Caller) -> Vec<Arc<KnownCredential>>;
            pub async fn create_popout_token(
                &self,
                caller: &Caller,
                new: NewPopoutToken,
            ) -> Result<Minted<Arc<KnownCredential>>>;
            pub async fn edit_popout_token(
                &self,
                caller: &Caller,
                id: CredentialId,
                edit: PopoutTokenEdit,
            ) -> Result<Arc<KnownCredential>>;
            pub async fn revoke_popout_token(
                &self,
                caller: &Caller,
                id: CredentialId,
                revoke_hosts: bool,
            ) -> Result<()>;
            pub fn reach(&self, caller: &Caller, id: CredentialId) -> Result<Reach>;
            pub fn registration_tokens(&self, caller: &Caller) -> Vec<RegistrationToken>;
            pub async fn create_registration_token(
                &self,
                caller: &Caller,
                new: NewRegistrationToken,
            ) -> Result<Minted<RegistrationToken>>;
            pub async fn create_registration_token_with(
                &self,
                caller: &Caller,
                new: NewRegistrationToken,
                expires_at: Option<Timestamp>,
                options: fleetward_store::EnrollmentOptions,
            ) -> Result<Minted<RegistrationToken>>;
            pub async fn revoke_registration_token(
                &self,
                caller: &Caller,
                id: CredentialId,
                revoke_hosts: bool,
            ) -> Result<RegistrationToken>;
            pub async fn delete_registration_token(
                &self,
                caller: &Caller,
                id: CredentialId,
            ) -> Result<RegistrationToken>;
            pub async fn renew_token(&self, caller: &Caller, id: CredentialId) -> Result<Minted<Arc<KnownCredential>>>;
            pub async fn renew_token_and_revoke_issued(
                &self,
                caller: &Caller,
                id: CredentialId,
            ) -> Result<Minted<Arc<KnownCredential>>>;
            pub fn shared_token_status(&self, caller: &Caller) -> SharedTokenStatus;
        }

        to self.users {
            pub fn has_users(&self) -> bool;
            pub fn setup_code(&self) -> Option<Token>;
            pub async fn set_up(&self, setup_code: &str, owner: NewUser, client: Client) -> Result<Minted<Caller>>;
            pub async fn ensure_first_owner(&self, owner: NewUser) -> Result<()>;
            pub fn manages_accounts(&self, caller: &Caller) -> bool;
            pub fn accounts(&self, caller: &Caller) -> Vec<Arc<Account>>;
            pub async fn create_account(&self, caller: &Caller, name: &str, owner: NewUser) -> Result<(Account, User)>;
            pub fn unfinished_logins(&self, caller: &Caller) -> Result<Vec<UnfinishedLogin>>;
            pub async fn reset_password(&self, caller: &Caller, id: UserId, password: &Token) -> Result<User>;
            pub async fn change_own_password(&self, caller: &Caller, current: &Token, new: &Token) -> Result<()>;
            pub async fn reauthenticate_with_password(&self, caller: &Caller, password: &Token) -> Result<()>;
            pub async fn reauthenticate_with_code(&self, caller: &Caller, code: &Token) -> Result<()>;
            pub async fn begin_second_factor(&self, caller: &Caller, password: &Token) -> Result<TwoFactorSetup>;
            pub async fn confirm_second_factor(&self, caller: &Caller, code: &Token) -> Result<Vec<Token>>;
            pub async fn remove_own_second_factor(&self, caller: &Caller, code: &Token) -> Result<()>;
            pub async fn reset_second_factor(&self, caller: &Caller, id: UserId) -> Result<()>;
            pub fn must_add_second_factor(&self, user: &User) -> bool;
            pub async fn log_in(
                &self,
                username: &str,
                password: &Token,
                code: Option<&Token>,
                client: Client,
            ) -> Result<Minted<Caller>>;
            pub async fn log_in_with(
                &self,
                username: &str,
                password: &Token,
                factor: Option<SecondFactor<'_>>,
                client: Client,
            ) -> Result<Minted<Caller>>;
            pub async fn finish_sso_with(
                &self,
                ticket: &Token,
                factor: SecondFactor<'_>,
                client: Client,
            ) -> Result<Minted<Caller>>;
            pub fn offers_password_login(&self) -> bool;
            pub async fn bind_session_to_browser(&self, caller: &Caller, old_cookie: Option<&Token>) -> Result<()>;
            pub fn csrf_token(&self, session_id: CredentialId) -> String;
            pub fn is_csrf_token_of(&self, caller: &Caller, given: &str) -> bool;
            pub fn sessions(&self, caller: &Caller, all: bool) -> Result<Vec<Session>>;
            pub async fn end_session(&self, caller: &Caller, id: CredentialId) -> Result<()>;
            pub async fn log_out(&self, caller: &Caller) -> Result<()>;
            pub fn has_sso(&self) -> bool;
            pub async fn begin_sso(&self) -> Result<Minted<String>>;
            pub async fn retry_sso_with_own_scopes(
                &self,
                browser_secret: &Token,
                state: &str,
            ) -> Option<Minted<String>>;
            pub fn sso_denial(&self, browser_secret: &Token, state: &str, reason: &str) -> Error;
            pub async fn finish_sso(
                &self,
                browser_secret: &Token,
                state: &str,
                code: Token,
                client: Client,
            ) -> Result<SsoOutcome>;
            pub async fn finish_sso_with_code(
                &self,
                ticket: &Token,
                code: &Token,
                client: Client,
            ) -> Result<Minted<Caller>>;
            pub fn users(&self, caller: &Caller) -> Vec<Arc<User>>;
            pub fn user_named(&self, username: &str) -> Result<Arc<User>>;
            pub async fn create_user(&self, caller: &Caller, new: NewUser) -> Result<User>;
            pub async fn edit_user(&self, caller: &Caller, id: UserId, edit: UserEdit) -> Result<User>;
        }

        to self.settings {
            pub async fn allow_password_login(&self, caller: &Caller, is_allowed: bool) -> Result<()>;
            pub fn general_settings(&self, caller: &Caller) -> AccountSettings;
            pub async fn edit_general_settings(&self, caller: &Caller, edit: SettingsEdit) -> Result<()>;
            pub async fn set_shared_token_mode(&self, caller: &Caller, mode: SharedTokenMode) -> Result<()>;
            pub async fn set_lock_copied_hosts(&self, caller: &Caller, locks: bool) -> Result<()>;
            pub async fn set_reauth_for_all_sessions(&self, caller: &Caller, binds_all: bool) -> Result<()>;
            pub async fn require_second_factor(&self, caller: &Caller, required: bool) -> Result<()>;
        }

        to self.leaks {
            pub fn credentials(&self, caller: &Caller, filter: &CredentialFilter) -> Vec<CredentialView>;
            pub async fn credential_page(&self, caller: &Caller, id: CredentialId) -> Result<CredentialPage>;
            pub async fn credential_activity(
                &self,
                caller: &Caller,
                id: CredentialId,
                offset: usize,
                limit: usize,
            ) -> Result<Vec<AuditEntry>>;
            pub async fn report_leak(&self, secret: &str, client: Client) -> Result<()>;
            pub async fn revoke_with_all_it_made(&self, caller: &Caller, id: CredentialId) -> Result<Revocation>;
            pub fn tokens_issued_by_user(&self, caller: &Caller, id: UserId) -> Vec<Arc<KnownCredential>>;
            pub async fn revoke_tokens_issued_by_user(&self, caller: &Caller, id: UserId) -> Result<usize>;
        }

        to self.review {
            pub fn note_plain_http(&self, address: IpAddr);
            pub fn setting_findings(&self, caller: &Caller) -> Vec<SettingFinding>;
            pub fn start_up_warnings(&self) -> Vec<String>;
            pub fn security_findings(&self, caller: &Caller) -> Vec<Finding>;
        }
    }
}
