//! Our own routes.

use super::*;
use crate::http::server::error::PROBLEM;
use crate::http::server::route::{delete, patch, post, section};
use crate::http::status;
use crate::http::v1::install::{self, downloads, releases, rollouts};
use crate::http::v1::*;

#[rustfmt::skip]
pub fn sections() -> Vec<Vec<Route>> {
    vec![
        section("Hub", PROBLEM, vec![
            get("/", "getWebUi", PUBLIC, ui::home, "Get the web UI"),
            get("/healthz", "getHealth", PUBLIC, hub::health, "Check that the hub is running").for_agents(),
            get("/readyz", "getReadiness", PUBLIC, hub::readiness, "Check that the hub can store reports").for_agents(),
            get("/metrics", "getPrometheusMetrics", READ, prometheus::metrics, "Get the latest metrics in Prometheus's text format"),
            get("/v1/hub", "getHub", Need::AnyCaller, hub::about, "Get the hub's version and URL, and the caller's account"),
            get("/v1/hub/problems", "listHubProblems", READ, hub::problems, "List the hub's failing self-checks (first account only)"),
            get("/v1/settings", "getSettings", READ_SETTINGS, settings::show, "Get the report interval, offline timeout and retention"),
            patch("/v1/settings", "updateSettings", WRITE_SETTINGS, settings::edit, "Change the report interval, offline timeout or retention"),
            get("/v1/docs", "getApiReference", PUBLIC, reference::page, "Get the API reference as a web page"),
            get("/v1/openapi.json", "getOpenApiDocument", PUBLIC, reference::document, "Get the OpenAPI document"),
        ]),

        section("Sessions", PROBLEM, vec![
            get("/v1/setup", "getSetup", PUBLIC, login::setup_state, "Check whether the hub has an owner, and single sign-on (SSO)"),
            post("/v1/setup", "createFirstOwner", PUBLIC, login::set_up, "Create the first owner with the setup code, and log in"),
            post("/v1/session", "logIn", PUBLIC, login::log_in, "Log in"),
            get("/v1/session", "getSession", SESSION, login::current, "Get the current session's user and CSRF token"),
            delete("/v1/session", "logOut", SESSION, login::log_out, "Log out").with_csrf_token(),
            get("/v1/sessions", "listSessions", SESSION, sessions::list, "List your sessions; an owner can list everyone's"),
            delete("/v1/sessions/{id}", "revokeSession", SESSION, sessions::revoke, "Revoke one of your sessions; an owner can revoke anyone's"),
            post("/v1/reauth", "reauthenticate", SESSION, reauth::reauthenticate, "Re-authenticate with your password, a 2FA code or a passkey"),
            post("/v1/password", "changePassword", SESSION, login::change_password, "Change your password and revoke your other sessions"),
            post("/v1/password-check", "checkPassword", PUBLIC, reauth::check_password, "Check whether a password is easy to guess"),
            post("/v1/second-factor", "startTwoFactorSetup", SESSION, two_factor::begin, "Start setting up two-factor authentication (2FA)"),
            post("/v1/second-factor/confirm", "confirmTwoFactorSetup", SESSION, two_factor::confirm, "Turn on 2FA with a first code, and get the recovery codes"),
            post("/v1/second-factor/remove", "disableTwoFactor", SESSION, two_factor::remove, "Turn off 2FA with a 2FA or recovery code"),
            get("/v1/unfinished-logins", "listUnfinishedLogins", SESSION, reauth::unfinished_logins, "List logins that had your password but no 2FA code"),
            get("/v1/sso/login", "startSsoLogin", PUBLIC, sso::begin, "Redirect a browser to the SSO provider"),
            // Providers have this URL registered, so it stays outside /v1.
            get("/api/oidc/callback", "finishSsoLogin", PUBLIC, sso::finish, "The redirect URL to register with the SSO provider"),
            post("/v1/sso/second-factor", "finishSsoLoginWithCode", PUBLIC, sso::finish_with_code, "Finish an SSO login with a 2FA code or a passkey"),
        ]),

        section("Passkeys", PROBLEM, vec![
            get("/v1/passkeys", "listPasskeys", SESSION, passkeys::list, "List your passkeys"),
            post("/v1/passkeys/options", "startPasskeySetup", SESSION, passkeys::begin, "Prove who you are, and get the options for a new passkey"),
            post("/v1/passkeys", "createPasskey", SESSION, passkeys::create, "Add the passkey that the browser has made"),
            delete("/v1/passkeys/{id}", "deletePasskey", SESSION, passkeys::delete, "Remove a passkey, and end the other sessions that it opened").after_recent_login(),
            post("/v1/passkey-challenges", "createPasskeyChallenge", PUBLIC, passkeys::challenge, "Get a challenge to sign, or the reason why passkeys cannot work at this address"),
            post("/v1/passkey-login", "logInWithPasskey", PUBLIC, passkeys::log_in, "Log in with a passkey alone"),
        ]),

        section("Hosts", PROBLEM, vec![
            get("/v1/hosts", "listHosts", READ, hosts::list, "List hosts by name"),
            post("/v1/hosts", "createHost", MANAGE_HOSTS, hosts::create, "Add a host and get its token"),
            get("/v1/hosts/{id}", "getHost", READ, hosts::show, "Get a host and its latest report"),
            patch("/v1/hosts/{id}", "updateHost", MANAGE_HOSTS, hosts::edit, "Rename, label or decommission a host"),
            delete("/v1/hosts/{id}", "deleteHost", MANAGE_HOSTS, hosts::delete, "Delete a host and keep its history"),
            post("/v1/hosts/{id}/rotate-token", "rotateHostToken", MANAGE_HOSTS, hosts::rotate_token, "Replace a host's token"),
            post("/v1/hosts/{id}/revoke-token", "revokeHostToken", MANAGE_HOSTS, hosts::revoke_token, "Revoke a host's token and keep the host").with_csrf_token(),
            post("/v1/hosts/{id}/disable", "disableHost", MANAGE_HOSTS, hosts::disable, "Reject a host's reports").with_csrf_token(),
            post("/v1/hosts/{id}/enable", "enableHost", MANAGE_HOSTS, hosts::enable, "Approve a new host, or accept a disabled host's reports again").with_csrf_token(),
            get("/v1/metrics", "listMetrics", READ, metric_table::list, "List the metrics that history, rules and charts support"),
            get("/v1/hosts/{id}/history", "getHostHistory", READ, history::history, "Get a host's metrics over time"),
            delete("/v1/hosts/{id}/history", "deleteHostHistory", OWNER, history::purge, "Erase a deleted host's history").after_recent_login(),
            get("/v1/fleet", "getFleetChanges", READ, fleet::poll, "Get the hosts that changed since a cursor"),
            get("/v1/stream", "streamFleetChanges", READ, fleet::stream, "WebSocket: the responses of /v1/fleet, as hosts change"),
            get("/v1/blocked-hosts", "listBlockedHosts", MANAGE_HOSTS, hosts::blocked, "List deleted hosts that no shared or API token can add again"),
            post("/v1/hosts/{id}/allow-reenroll", "unblockHost", MANAGE_HOSTS, hosts::allow_reenroll, "Let a shared or API token add a deleted host again"),
        ]),

        section("Fleet overview", PROBLEM, vec![
            get("/v1/fleet/totals", "getFleetTotals", READ, overview::totals, "Get the fleet's capacity and its use, optionally by label"),
            get("/v1/fleet/top", "listTopHosts", READ, overview::top, "Rank hosts by a metric, now or over a range of time"),
            get("/v1/fleet/groups", "listLabelGroups", READ, overview::groups, "Get a metric for each value of a label, now or over a range of time"),
            get("/v1/fleet/compare", "compareHosts", READ, overview::compare, "Get one metric of up to 20 hosts over time"),
            get("/v1/fleet/filling-disks", "listFillingDisks", READ, overview::filling_disks, "List the file systems that will be full soonest"),
            get("/v1/custom-metrics", "listCustomMetrics", READ, overview::custom_metrics, "List the names of the custom metrics that hosts report"),
        ]),

        section("Proxmox guests", PROBLEM, vec![
            get("/v1/guests", "listGuests", READ, guests::list, "List guests by node"),
            get("/v1/guests/changes", "getGuestChanges", READ, guests::changes, "Get what has changed in a page of guests"),
            get("/v1/hosts/{id}/guests/{guest}", "getGuest", READ, guests::show, "Get a guest, from whichever node of that host's cluster it is on"),
            get("/v1/hosts/{id}/guests/{guest}/history", "getGuestHistory", READ, guests::history, "Get a guest's metrics over time, across migrations"),
        ]),

        section("Host identity", PROBLEM, vec![
            post("/v1/hosts/{id}/approve-hardening", "approveHostKey", MANAGE_HOSTS, identity::approve, "Move a host from the shared token to a key-bound token"),
            post("/v1/hosts/{id}/dismiss-alarms", "dismissHostSecurityAlerts", MANAGE_HOSTS, identity::dismiss, "Dismiss a host's security alerts"),
            post("/v1/hosts/{id}/reenroll", "reenrollHost", MANAGE_HOSTS, identity::reenroll, "Revoke a host's tokens and keys, and get a registration token for it"),
            get("/v1/copy-policy", "getClonePolicy", OWNER, identity::copy_policy, "Get whether cloned hosts are disabled"),
            patch("/v1/copy-policy", "updateClonePolicy", OWNER, identity::edit_copy_policy, "Set whether cloned hosts are disabled").after_recent_login(),
        ]),

        section("Containers and services", PROBLEM, vec![
            get("/v1/containers", "listContainers", READ, containers::list, "List containers by host"),
            get("/v1/containers/changes", "getContainerChanges", READ, containers::changes, "Get what has changed in a page of containers"),
            get("/v1/hosts/{id}/containers/{container}", "getContainer", READ, containers::show, "Get a container by its name or id"),
            post("/v1/hosts/{id}/containers/{container}/log", "followContainerLog", FOLLOW_LOGS, container_logs::follow, "Follow a container's log: lines of JSON with text, and a last one with end"),
            post("/v1/hosts/{id}/containers/{container}/{action}", "controlContainer", MANAGE_DOCKER, containers::act, "Start, stop or restart a container"),
            get("/v1/hosts/{id}/docker-agent", "getDockerAgent", READ, docker_agent::show, "Get the display settings of a host's Pulse Docker agent"),
            patch("/v1/hosts/{id}/docker-agent", "updateDockerAgent", MANAGE_DOCKER, docker_agent::edit, "Change the display settings of a host's Pulse Docker agent"),
            post("/v1/hosts/{id}/docker-agent/stop", "stopDockerAgent", MANAGE_DOCKER, docker_agent::stop, "Stop a Pulse Docker agent and delete its host"),
            get("/v1/services", "listServices", READ, services::list, "List services by name"),
            get("/v1/services/changes", "getServiceChanges", READ, services::changes, "Get what has changed in a page of services"),
            get("/v1/services/{id}", "getService", READ, services::show, "Get a service, with its health and settings"),
            delete("/v1/services/{id}", "deleteService", MANAGE_HOSTS, services::forget, "Remove a service until its agent declares it again"),
            post("/v1/services/{id}/actions/{name}/prepare", "prepareServiceAction", RUN_COMMANDS, services::prepare, "Ask the agent for an action's form"),
            post("/v1/services/{id}/actions/{name}", "runServiceAction", RUN_COMMANDS, services::run, "Run a service's action"),
        ]),

        section("Commands", PROBLEM, vec![
            get("/v1/commands", "listCommands", RUN_COMMANDS, commands::list, "List commands, newest first"),
            get("/v1/commands/{id}", "getCommand", RUN_COMMANDS, commands::show, "Get a command and its output so far"),
            post("/v1/commands/{id}/cancel", "cancelCommand", RUN_COMMANDS, commands::cancel, "Cancel a pending or running command"),
            post("/v1/commands/{id}/retry", "retryCommand", RUN_COMMANDS, commands::retry, "Retry an action that did not succeed").with_csrf_token(),
            post("/v1/commands/expire", "expireCommands", RUN_COMMANDS, commands::expire, "Expire overdue commands now").with_csrf_token(),
            get("/v1/nixfleet-commands", "listNixfleetCommands", READ, commands::nixfleet_catalog, "List the commands that NixFleet's agent supports"),
            post("/v1/hosts/{id}/nixfleet-commands", "runNixfleetCommand", RUN_COMMANDS, commands::run_nixfleet, "Send a command to a host's NixFleet agent"),
        ]),

        section("Checks", PROBLEM, vec![
            get("/v1/checks", "listChecks", READ, checks::list, "List uptime checks by name"),
            post("/v1/checks", "createCheck", MANAGE_CHECKS, checks::create, "Add a check; for a heartbeat, get its ping URL"),
            get("/v1/checks/{id}", "getCheck", READ, checks::show, "Get a check, with its status, uptime and places"),
            patch("/v1/checks/{id}", "updateCheck", MANAGE_CHECKS, checks::edit, "Edit, pause or resume a check"),
            delete("/v1/checks/{id}", "deleteCheck", MANAGE_CHECKS, checks::delete, "Delete a check and revoke its ping token"),
            get("/v1/checks/{id}/history", "getCheckHistory", READ, checks::history, "Get a check's results over time, for each place"),
            post("/v1/checks/{id}/rotate-token", "rotatePingToken", MANAGE_CHECKS, checks::rotate_token, "Replace a heartbeat's ping URL"),
            get("/v1/ping/{token}", "ping", PUBLIC, checks::ping, "Report a job's success to its heartbeat").for_agents(),
            post("/v1/ping/{token}", "pingByPost", PUBLIC, checks::ping, "Report a job's success; the body is ignored").for_agents(),
            get("/v1/ping/{token}/{signal}", "sendPingSignal", PUBLIC, checks::signal, "Report start, fail or an exit code").for_agents(),
            post("/v1/ping/{token}/{signal}", "sendPingSignalByPost", PUBLIC, checks::signal, "Report start, fail or an exit code; the body is ignored").for_agents(),
        ]),

        section("Status pages", PROBLEM, vec![
            get("/v1/status-pages", "listStatusPages", READ, status_pages::list, "List status pages"),
            post("/v1/status-pages", "createStatusPage", MANAGE_CHECKS, status_pages::create, "Add a status page; a public one also needs settings:write"),
            get("/v1/status-pages/{id}", "getStatusPage", READ, status_pages::show, "Get a status page's settings"),
            patch("/v1/status-pages/{id}", "updateStatusPage", MANAGE_CHECKS, status_pages::edit, "Edit a status page; a public one also needs settings:write"),
            delete("/v1/status-pages/{id}", "deleteStatusPage", MANAGE_CHECKS, status_pages::delete, "Delete a status page and its notes"),
            get("/v1/status-pages/{id}/notes", "listStatusNotes", READ, status_pages::notes, "List a page's incidents and maintenance, latest first"),
            post("/v1/status-pages/{id}/notes", "createStatusNote", MANAGE_CHECKS, status_pages::create_note, "Post an incident or planned maintenance"),
            patch("/v1/status-pages/{id}/notes/{note_id}", "updateStatusNote", MANAGE_CHECKS, status_pages::edit_note, "Edit or resolve a note"),
            delete("/v1/status-pages/{id}/notes/{note_id}", "deleteStatusNote", MANAGE_CHECKS, status_pages::delete_note, "Delete a note"),
            get("/v1/status/{slug}", "getStatus", PUBLIC, status::json, "Get what a status page shows, as JSON; a private one needs status:read"),
        ]),

        section("Viewing a status page", status::STATUS_ERRORS, vec![
            get("/status/{slug}", "viewStatusPage", PUBLIC, status::html, "Get a status page; a private one needs status:read"),
            get("/status/{slug}/feed.atom", "getStatusFeed", PUBLIC, status::feed, "Get its notes as an Atom feed"),
            get("/status/{slug}/badge.svg", "getStatusBadge", PUBLIC, status::badge, "Get a badge with its overall status"),
            get("/status/{slug}/badges/{item}", "getStatusItemBadge", PUBLIC, status::item_badge, "Get a badge with one item's status or uptime"),
        ]),

        section("Alerts", PROBLEM, vec![
            get("/v1/alerts", "listAlerts", READ, alerts::active, "List active alerts, most severe first"),
            get("/v1/alerts/history", "listAlertHistory", READ, alerts::history, "List past and active alerts, newest first"),
            delete("/v1/alerts/history", "deleteAlertHistory", WRITE, alerts::clear_history, "Delete past alerts, except security alerts"),
            post("/v1/alerts/{id}/acknowledge", "acknowledgeAlert", WRITE, alerts::acknowledge, "Acknowledge an alert"),
            post("/v1/alerts/{id}/unacknowledge", "unacknowledgeAlert", WRITE, alerts::unacknowledge, "Undo an alert's acknowledgement"),
            post("/v1/alerts/{id}/clear", "clearAlert", WRITE, alerts::clear, "Clear an alert"),
            post("/v1/alerts/bulk", "updateAlerts", WRITE, alerts::bulk, "Acknowledge, unacknowledge or clear several alerts"),
            get("/v1/alert-settings", "getAlertSettings", READ, alerts::settings, "Get whether rules and notifications are on"),
            patch("/v1/alert-settings", "updateAlertSettings", WRITE, alerts::edit_settings, "Turn all rules or all notifications on or off"),
            get("/v1/alert-rules", "listAlertRules", READ, alert_rules::list, "List alert rules"),
            post("/v1/alert-rules", "createAlertRule", WRITE, alert_rules::create, "Add an alert rule"),
            patch("/v1/alert-rules/{id}", "updateAlertRule", WRITE, alert_rules::edit, "Edit an alert rule"),
            delete("/v1/alert-rules/{id}", "deleteAlertRule", WRITE, alert_rules::delete, "Delete an alert rule and end its alerts"),
            get("/v1/silences", "listSilences", READ, silences::list, "List current and scheduled silences"),
            post("/v1/silences", "createSilence", WRITE, silences::create, "Mute notifications for a host, a check, a selector, a rule or everything"),
            delete("/v1/silences/{id}", "deleteSilence", WRITE, silences::delete, "Delete a silence"),
            get("/v1/dependencies", "listDependencies", READ, dependencies::list, "List dependencies"),
            post("/v1/dependencies", "createDependency", WRITE, dependencies::create, "Hold back the outage notifications of what is behind a host or check"),
            delete("/v1/dependencies/{id}", "deleteDependency", WRITE, dependencies::delete, "Delete a dependency"),
        ]),

        section("Notification channels", PROBLEM, vec![
            get("/v1/channel-kinds", "listChannelKinds", READ_SETTINGS, channel_kinds::list, "List the kinds of channel, with the fields that each takes"),
            get("/v1/channels", "listChannels", READ_SETTINGS, channels::list, "List notification channels, without their secrets"),
            post("/v1/channels", "createChannel", WRITE_SETTINGS, channels::create, "Add a notification channel").after_recent_login(),
            patch("/v1/channels/{id}", "updateChannel", WRITE_SETTINGS, channels::edit, "Edit a channel; a new URL clears its secret").after_recent_login(),
            delete("/v1/channels/{id}", "deleteChannel", WRITE_SETTINGS, channels::delete, "Delete a channel and its unsent notifications").after_recent_login(),
            post("/v1/channels/{id}/test", "testChannel", WRITE_SETTINGS, channels::test, "Send a test notification"),
        ]),

        section("Configuration as code", PROBLEM, vec![
            get("/v1/config", "exportConfig", READ, config::export, "Get rules, checks and status pages, and with settings:read channels and trust rules"),
            post("/v1/config/apply", "applyConfig", READ, config::apply, "Make the hub as a document says, all or nothing; each section needs its own write scope").with_csrf_token(),
        ]),

        section("Tokens", PROBLEM, vec![
            get("/v1/tokens/me", "getOwnPermissions", Need::AnyCaller, tokens::me, "Get the caller's kind of credential and effective permissions"),
            get("/v1/api-tokens", "listApiTokens", OWNER, api_tokens::list, "List API tokens"),
            post("/v1/api-tokens", "createApiToken", OWNER, api_tokens::create, "Create an API token").after_recent_login(),
            patch("/v1/api-tokens/{id}", "updateApiToken", OWNER, api_tokens::edit, "Edit an API token").after_recent_login(),
            delete("/v1/api-tokens/{id}", "revokeApiToken", OWNER, api_tokens::revoke, "Revoke an API token, and optionally the host tokens that it issued"),
            get("/v1/popout-tokens", "listPopoutTokens", READ_TOKENS, tokens::list, "List popout tokens"),
            post("/v1/popout-tokens", "createPopoutToken", CREATE_TOKENS, tokens::create, "Create a popout token"),
            patch("/v1/popout-tokens/{id}", "updatePopoutToken", EDIT_TOKENS, tokens::edit, "Edit a popout token"),
            delete("/v1/popout-tokens/{id}", "revokePopoutToken", DELETE_TOKENS, tokens::revoke, "Revoke a popout token"),
            get("/v1/registration-tokens", "listRegistrationTokens", MANAGE_HOSTS, registration_tokens::list, "List registration tokens"),
            post("/v1/registration-tokens", "createRegistrationToken", MANAGE_HOSTS, registration_tokens::create, "Create a registration token").with_csrf_token(),
            post("/v1/registration-tokens/{id}/revoke", "revokeRegistrationToken", MANAGE_HOSTS, registration_tokens::revoke, "Revoke a registration token, and optionally the host tokens that it issued").with_csrf_token(),
            delete("/v1/registration-tokens/{id}", "deleteRegistrationToken", MANAGE_HOSTS, registration_tokens::delete, "Delete a revoked or expired registration token").with_csrf_token(),
            get("/v1/shared-token", "getSharedToken", OWNER, shared_token::show, "Get the shared token's mode and usage"),
            patch("/v1/shared-token", "updateSharedToken", OWNER, shared_token::edit, "Restrict the shared token or turn it off").after_recent_login(),
        ]),

        section("Federation", PROBLEM, vec![
            get("/v1/trust-rules", "listTrustRules", OWNER, trust_rules::list, "List trust rules, in the order in which they are tried"),
            post("/v1/trust-rules", "createTrustRule", OWNER, trust_rules::create, "Accept an issuer's identity tokens, for API tokens or for enrollment").after_recent_login(),
            patch("/v1/trust-rules/{id}", "updateTrustRule", OWNER, trust_rules::edit, "Rename a trust rule, or give it the issuer's new keys").after_recent_login(),
            delete("/v1/trust-rules/{id}", "deleteTrustRule", OWNER, trust_rules::delete, "Delete a trust rule and revoke every token that it gave").after_recent_login(),
            get("/v1/trust-rule-presets", "listTrustRulePresets", OWNER, trust_rules::presets, "List starting points for GitHub Actions, GitLab and Kubernetes"),
        ]),

        section("Token exchange", token_exchange::OAUTH_ERRORS, vec![
            post("/v1/token-exchange", "exchangeToken", PUBLIC, token_exchange::exchange, "Exchange an identity token for an API token that lasts an hour (RFC 8693)"),
        ]),

        section("Overlays", ui::OVERLAY_ERRORS, vec![
            get("/overlay/{key}", "getOverlay", READ, ui::overlay, "Get a live page for a video stream or a wall screen"),
        ]),

        section("Users and accounts", PROBLEM, vec![
            get("/v1/users", "listUsers", OWNER, users::list, "List users"),
            post("/v1/users", "createUser", OWNER, users::create, "Add a user").after_recent_login().with_csrf_token(),
            patch("/v1/users/{id}", "updateUser", OWNER, users::edit, "Change a user's name, role or selector, or disable the user").after_recent_login().with_csrf_token(),
            post("/v1/users/{id}/reset-password", "resetUserPassword", OWNER, users::reset_password, "Set another user's password and revoke their sessions").after_recent_login().with_csrf_token(),
            delete("/v1/users/{id}/second-factor", "resetUserTwoFactor", OWNER, two_factor::reset, "Turn off another user's 2FA, and remove their passkeys").after_recent_login(),
            get("/v1/accounts", "listAccounts", OWNER, accounts::list, "List accounts"),
            post("/v1/accounts", "createAccount", OWNER, accounts::create, "Add an account (first account only)").after_recent_login(),
        ]),

        section("Security", PROBLEM, vec![
            get("/v1/credentials", "listCredentials", OWNER, credentials::list, "List tokens and sessions of every kind, including revoked ones"),
            get("/v1/credentials/{id}", "getCredential", OWNER, credentials::show, "Get a credential, with its issuer and recent addresses"),
            get("/v1/credentials/{id}/changes", "listCredentialChanges", OWNER, credentials::changes, "List everything that a credential created or changed"),
            get("/v1/credentials/{id}/activity", "listCredentialActivity", OWNER, credentials::activity, "List the audit events by or about a credential"),
            get("/v1/credentials/{id}/reach", "getCredentialReach", OWNER, review::reach, "Get the routes and hosts that a credential can access"),
            post("/v1/credentials/{id}/renew", "renewToken", OWNER, review::renew, "Give an API or popout token a new secret").after_recent_login(),
            post("/v1/credentials/{id}/revoke", "revokeCredential", OWNER, credentials::revoke, "Revoke a credential and all that it issued, and undo its changes").after_recent_login(),
            post("/v1/leaks", "reportLeakedToken", PUBLIC, identity::report_leak, "Report a leaked token, which revokes it"),
            get("/v1/security-summary", "getSecuritySummary", OWNER, review::summary, "Count the hosts that are key-bound, and the users who have 2FA"),
            get("/v1/security-events", "listSecurityEvents", OWNER, audit::security_events, "List denials, logins and changes to who can get in, in reverse order of recording"),
            get("/v1/findings", "listSecurityFindings", OWNER, review::findings, "List weak settings, and tokens that are overprivileged, unused or old"),
            get("/v1/decoys", "listDecoys", OWNER, decoys::list, "List decoy tokens"),
            post("/v1/decoys", "createDecoy", OWNER, decoys::create, "Create a token that opens nothing, and alerts when it is tried"),
            delete("/v1/decoys/{id}", "deleteDecoy", OWNER, decoys::delete, "Delete a decoy token").after_recent_login(),
            get("/v1/token-policy", "getTokenPolicy", OWNER, token_policy::show, "Get the limits on tokens' lifetime, idle time and scopes"),
            patch("/v1/token-policy", "updateTokenPolicy", OWNER, token_policy::edit, "Set the limits on tokens' lifetime, idle time and scopes").after_recent_login(),
            get("/v1/token-policy/impact", "listTokensAffectedByPolicy", OWNER, token_policy::impact, "List the tokens that a policy would end, without setting it"),
            get("/v1/login-policy", "getLoginPolicy", OWNER, two_factor::policy, "Get whether 2FA is required"),
            patch("/v1/login-policy", "updateLoginPolicy", OWNER, two_factor::set_policy, "Set whether 2FA is required").after_recent_login(),
            get("/v1/password-policy", "getPasswordPolicy", OWNER, passkeys::password_policy, "Get whether users may log in with a password"),
            patch("/v1/password-policy", "updatePasswordPolicy", OWNER, passkeys::set_password_policy, "Turn password login off or on").after_recent_login(),
            get("/v1/reauth-policy", "getReauthPolicy", OWNER, reauth::policy, "Get which sessions must re-authenticate, and how often"),
            patch("/v1/reauth-policy", "updateReauthPolicy", OWNER, reauth::set_policy, "Set whether scripts' sessions must re-authenticate too").after_recent_login(),
        ]),

        section("Audit log", PROBLEM, vec![
            get("/v1/audit-events", "listAuditEvents", READ_AUDIT, audit::list, "List audit events, newest first"),
            get("/v1/audit-events/export", "exportAuditEvents", READ_AUDIT, audit::export, "Download every matching audit event as JSON or CSV"),
        ]),

        section("Installing and updating agents", PROBLEM, vec![
            get("/install.sh", "getShellInstaller", PUBLIC, downloads::shell_installer, "Get the installer for Linux, macOS and FreeBSD").for_agents(),
            get("/install.ps1", "getPowershellInstaller", PUBLIC, downloads::powershell_installer, "Get the installer for Windows").for_agents(),
            get("/download/agent/{target}", "downloadAgent", PUBLIC, downloads::agent, "Download the agent for a target such as linux-x86_64").for_agents(),
            get("/download/agent/{target}/sha256", "getAgentChecksum", PUBLIC, downloads::checksum, "Get that download's checksum, in sha256sum's format").for_agents(),
            get("/download/releases/{id}", "downloadRelease", PUBLIC, downloads::release, "Download an uploaded release, as an updating agent does").for_agents(),
            get("/v1/agent-builds", "getAgentBuilds", READ_SETTINGS, install::commands::builds, "Get the agent builds that the installers download, and the update key"),
            post("/v1/agent-setups", "createAgentSetups", MANAGE_HOSTS, install::commands::setups, "Generate files and commands that start an agent with a given token"),
            post("/v1/install-command", "createInstallCommand", WRITE_SETTINGS, install::commands::command, "Generate an install command, after checking that its token can report"),
            get("/v1/releases", "listReleases", READ_SETTINGS, releases::list, "List uploaded agent releases"),
            post("/v1/releases", "uploadRelease", WRITE_SETTINGS, releases::upload, "Upload an agent build of up to 64 MiB, with its signature"),
            delete("/v1/releases/{id}", "deleteRelease", WRITE_SETTINGS, releases::delete, "Delete an uploaded release"),
            get("/v1/rollouts", "listRollouts", READ_SETTINGS, rollouts::list, "List rollouts and their progress"),
            post("/v1/rollouts", "startRollout", WRITE_SETTINGS, rollouts::start, "Offer a version to the hosts that match a selector"),
            delete("/v1/rollouts/{id}", "stopRollout", WRITE_SETTINGS, rollouts::stop, "Stop a rollout"),
        ]),

        section("Agent protocol", PROBLEM, vec![
            post("/v1/agent/register", "registerAgent", PUBLIC, agent::register, "Exchange a registration token or an identity token for a host token").for_agents(),
            post("/v1/reports", "sendReports", Need::Reporter, reports::ingest, "Store one report, or an array of them"),
            get("/v1/agent/policy", "getAgentPolicy", Need::Reporter, reports::policy, "Get the report interval and any update that is offered"),
            post("/v1/agent/harden", "bindTokenToKey", Need::HostOrSharedToken, identity::harden, "Replace the caller's token with a key-bound one"),
            post("/v1/agent/rotate", "announceNextToken", Need::HostToken, identity::rotate, "Announce a key-bound host's next token"),
            post("/v1/agent/link", "openLink", Need::HostToken, link::open, "Prove a host's key, and get a session key for the next hour's reports"),
            post("/v1/agent/report", "sendLinkedReport", Need::HostToken, link::report, "Store one report that is authenticated with a link's key").with_link_message(),
            post("/v1/agent/heartbeat", "sendHeartbeat", Need::HostToken, agent::heartbeat, "Mark the host as online, and optionally update a service's health"),
            post("/v1/agent/services", "declareServices", Need::HostToken, declarations::declare, "Declare the host's services"),
            post("/v1/agent/checks", "exchangeChecks", Need::HostToken, checks::exchange, "Send the results of the host's checks, and get its list of them"),
            post("/v1/agent/commands/fetch", "fetchCommands", Need::HostToken, agent::fetch_commands, "Fetch the host's pending commands; each is returned only once"),
            post("/v1/agent/commands/{id}/output", "sendCommandOutput", Need::HostToken, agent::submit_output, "Send lines that a running command has printed"),
            post("/v1/agent/commands/{id}/result", "sendCommandResult", Need::HostToken, agent::submit_result, "Send a command's result"),
        ]),
    ]
}
