//! Other products' routes, and our own from before `/v1` was complete. `like` names the `/v1` operation that does the same.

use super::*;
use crate::http::compat::{legacy, lumen, nixfleet, opstage, pulse};
use crate::http::graphql;
use crate::http::server::error::PROBLEM;
use crate::http::server::route::{delete, patch, post, put, section};
use crate::http::v1::{self, install};

const LUMEN: &str = "Compatibility: Lumen";
const PULSE: &str = "Compatibility: Pulse";
const NIXFLEET: &str = "Compatibility: NixFleet";
const OPSTAGE: &str = "Compatibility: Opstage";
const EARLIER: &str = "Compatibility: earlier paths";

#[rustfmt::skip]
pub fn sections() -> Vec<Vec<Route>> {
    vec![
        section("GraphQL", PROBLEM, vec![
            post("/graphql", "runGraphql", Need::AnyCaller, graphql::execute, "Manage popout tokens with GraphQL; each field needs its own scope"),
        ]),

        section(LUMEN, lumen::ERRORS, vec![
            get("/api/setup-status", "lumenGetSetupStatus", PUBLIC, lumen::auth::setup_status, "Check whether the hub has an owner").like("getSetup"),
            post("/api/register", "lumenCreateFirstOwner", PUBLIC, lumen::auth::set_up, "Create the first owner with the setup code").like("createFirstOwner"),
            post("/api/login", "lumenLogIn", PUBLIC, lumen::auth::log_in, "Log in").like("logIn"),
            post("/api/logout", "lumenLogOut", PUBLIC, lumen::auth::log_out, "Log out").like("logOut"),
            get("/api/me", "lumenGetUser", SESSION, lumen::auth::me, "Get the session's user").like("getSession"),
            post("/api/account/password", "lumenChangePassword", SESSION, lumen::auth::change_password, "Change your password and revoke your other sessions").like("changePassword"),
            post("/api/ingest", "lumenSendReports", Need::Reporter, v1::reports::ingest, "Store one report, or an array of them").like("sendReports"),
            get("/api/agent/policy", "lumenGetAgentPolicy", Need::Reporter, v1::reports::policy, "Get the report interval and any update that is offered").like("getAgentPolicy"),
            get("/api/hosts", "lumenListHosts", READ, lumen::hosts::list, "List hosts by name").like("listHosts"),
            post("/api/hosts", "lumenCreateHost", MANAGE_HOSTS, lumen::hosts::create, "Add a host and get its token").like("createHost"),
            post("/api/hosts/{id}/rotate", "lumenRotateHostToken", MANAGE_HOSTS, v1::hosts::rotate_token, "Replace a host's token").like("rotateHostToken"),
            delete("/api/hosts/{id}", "lumenDeleteHost", MANAGE_HOSTS, v1::hosts::delete, "Delete a host and keep its history").like("deleteHost"),
            get("/api/hosts/{id}/metrics", "lumenGetHostMetrics", READ, lumen::metrics::history, "Get a host's twelve main metrics over time").like("getHostHistory"),
            get("/api/stream", "lumenStreamReports", READ, lumen::stream::open, "WebSocket: every host's latest report, every 5 seconds").like("streamFleetChanges"),
        ]),

        section(PULSE, pulse::AGENT_ERRORS, vec![
            post("/api/agents/host/report", "pulseSendHostReport", REPORT_HOST, pulse::agents::host_report, "Store a host report from Pulse 4 or 5"),
            post("/api/agents/agent/report", "pulseSendAgentReport", REPORT_HOST, pulse::agents::host_report, "Store a host report from Pulse 6"),
            get("/api/agents/host/lookup", "pulseLookUpHost", REPORT_HOST, pulse::agents::look_up, "Find a host that the token reports for"),
            get("/api/agents/agent/lookup", "pulseLookUpAgent", REPORT_HOST, pulse::agents::look_up, "Find a host that the token reports for"),
            get("/api/agents/host/{id}/config", "pulseGetHostConfig", REPORT_HOST, pulse::agents::config, "Get an agent's remote settings, which are always empty"),
            get("/api/agents/agent/{id}/config", "pulseGetAgentConfig", REPORT_HOST, pulse::agents::config, "Get an agent's remote settings, which are always empty"),
            delete("/api/agents/host/{id}", "pulseDeleteHost", Need::Scope(Scope::HostAgentManage), pulse::manage::remove_host, "Delete a host agent's host, as Pulse's uninstaller does"),
            post("/api/agents/docker/report", "pulseSendDockerReport", Need::Scope(Scope::DockerReport), pulse::agents::docker_report, "Store a Docker report, and return any pending command"),
            post("/api/agents/docker/commands/{id}/ack", "pulseSendDockerCommandResult", MANAGE_DOCKER, pulse::manage::acknowledge, "Send a command's result, as the host's Docker agent").for_agents(),
            delete("/api/agents/docker/hosts/{id}", "pulseDeleteDockerHost", MANAGE_DOCKER, pulse::manage::remove_docker_host, "Stop a Docker agent and delete its host").like("stopDockerAgent"),
            put("/api/agents/docker/hosts/{id}/unhide", "pulseUnhideDockerHost", MANAGE_DOCKER, pulse::manage::unhide, "Unhide a Docker host").like("updateDockerAgent"),
            put("/api/agents/docker/hosts/{id}/pending-uninstall", "pulseMarkDockerHostPendingUninstall", MANAGE_DOCKER, pulse::manage::expect_uninstall, "Mark a Docker host as pending uninstall until its next report").like("updateDockerAgent"),
            put("/api/agents/docker/hosts/{id}/display-name", "pulseSetDockerHostName", MANAGE_DOCKER, pulse::manage::set_display_name, "Set a Docker host's name in /api/state").like("updateDockerAgent"),
            post("/api/agents/docker/hosts/{id}/allow-reenroll", "pulseUnblockDockerHost", MANAGE_DOCKER, pulse::manage::allow_reenroll, "Let a deleted Docker host report again"),
            get("/api/state", "pulseGetState", READ, pulse::state::show, "Get the whole fleet in Pulse's format").like("getFleetChanges"),
            get("/api/agent/version", "pulseGetAgentVersion", PUBLIC, pulse::agents::version, "Returns the version dev, which stops Pulse's agents from updating themselves").for_agents(),
            get("/api/health", "pulseGetHealth", PUBLIC, pulse::agents::health, "Check that the hub is running").like("getHealth").for_agents(),
        ]),
        section(PULSE, pulse::ERRORS, vec![
            get("/api/alerts/active", "pulseListAlerts", READ, pulse::alerts::active, "List active alerts, most severe first").like("listAlerts"),
            get("/api/alerts/history", "pulseListAlertHistory", READ, pulse::alerts::history, "List past and active alerts, newest first").like("listAlertHistory"),
            delete("/api/alerts/history", "pulseDeleteAlertHistory", WRITE, pulse::alerts::clear_history, "Delete past alerts, except security alerts").like("deleteAlertHistory"),
            post("/api/alerts/{*action}", "pulseUpdateAlert", WRITE, pulse::alerts::act, "Act on an alert: its id, then /acknowledge, /unacknowledge or /clear").like("updateAlerts"),
            post("/api/alerts/bulk/acknowledge", "pulseAcknowledgeAlerts", WRITE, pulse::alerts::acknowledge_many, "Acknowledge several alerts").like("updateAlerts"),
            post("/api/alerts/bulk/clear", "pulseClearAlerts", WRITE, pulse::alerts::clear_many, "Clear several alerts").like("updateAlerts"),
            get("/api/alerts/config", "pulseGetAlertConfig", READ, pulse::alerts::config, "Get the built-in rules as Pulse's alert configuration").like("listAlertRules"),
            put("/api/alerts/config", "pulseSetAlertConfig", WRITE, pulse::alerts::set_config, "Change the built-in rules with Pulse's alert configuration").like("updateAlertRule"),
            post("/api/alerts/activate", "pulseActivateNotifications", WRITE, pulse::alerts::activate, "Resume notifications").like("updateAlertSettings"),
            get("/api/security/tokens", "pulseListApiTokens", OWNER, pulse::tokens::list, "List API tokens").like("listApiTokens"),
            post("/api/security/tokens", "pulseCreateApiToken", OWNER, pulse::tokens::create, "Create an API token").after_recent_login().like("createApiToken"),
            patch("/api/security/tokens/{id}", "pulseUpdateApiToken", OWNER, pulse::tokens::edit, "Edit an API token").after_recent_login().like("updateApiToken"),
            delete("/api/security/tokens/{id}", "pulseRevokeApiToken", OWNER, pulse::tokens::revoke, "Revoke an API token, and optionally the host tokens that it issued").like("revokeApiToken"),
        ]),

        section(NIXFLEET, lumen::ERRORS, vec![
            get("/ws", "nixfleetConnectAgent", Need::HostOrSharedToken, nixfleet::socket::open, "WebSocket: heartbeats, commands and their output"),
            post("/api/hosts/{id}/command", "nixfleetRunCommand", RUN_COMMANDS, nixfleet::admin::command, "Send a command to a host, by id or name").like("runNixfleetCommand"),
            get("/health", "nixfleetGetHealth", PUBLIC, nixfleet::admin::health, "Check that the hub is running").like("getHealth"),
        ]),

        // Opstage's clients always send the CSRF token.
        section(OPSTAGE, opstage::ERRORS, vec![
            post("/api/admin/auth/login", "opstageLogIn", PUBLIC, opstage::auth::log_in, "Log in").like("logIn"),
            get("/api/admin/auth/me", "opstageGetSession", SESSION, opstage::auth::me, "Get the session's user and CSRF token").like("getSession"),
            get("/api/admin/auth/csrf", "opstageGetCsrfToken", SESSION, opstage::auth::csrf, "Get the session's CSRF token").like("getSession"),
            post("/api/admin/auth/logout", "opstageLogOut", SESSION, opstage::auth::log_out, "Log out").with_csrf_token().like("logOut"),
            post("/api/agents/register", "opstageRegisterAgent", PUBLIC, opstage::registration::register, "Exchange a registration token for a host token").like("registerAgent").for_agents(),
            post("/api/agents/{id}/heartbeat", "opstageSendHeartbeat", Need::HostToken, opstage::agent_routes::heartbeat, "Mark the host as online").like("sendHeartbeat"),
            post("/api/agents/{id}/services/report", "opstageDeclareServices", Need::HostToken, opstage::agent_routes::report, "Declare the host's services").like("declareServices"),
            get("/api/agents/{id}/commands", "opstageFetchCommands", Need::HostToken, opstage::agent_routes::poll, "Fetch the host's pending commands; each is returned only once").like("fetchCommands"),
            post("/api/agents/{id}/commands/{command_id}/result", "opstageSendCommandResult", Need::HostToken, opstage::agent_routes::submit_result, "Send a command's result").like("sendCommandResult"),
            get("/api/admin/agents", "opstageListAgents", READ, opstage::agents::list, "List hosts, newest first").like("listHosts"),
            get("/api/admin/agents/{id}", "opstageGetAgent", READ, opstage::agents::show, "Get a host").like("getHost"),
            post("/api/admin/agents/{id}/disable", "opstageDisableAgent", MANAGE_HOSTS, opstage::agents::disable, "Reject a host's reports").with_csrf_token().like("disableHost"),
            post("/api/admin/agents/{id}/enable", "opstageEnableAgent", MANAGE_HOSTS, opstage::agents::enable, "Accept a host's reports again").with_csrf_token().like("enableHost"),
            post("/api/admin/agents/{id}/revoke", "opstageRevokeAgent", MANAGE_HOSTS, opstage::agents::revoke, "Revoke a host's token and keep the host").with_csrf_token().like("revokeHostToken"),
            get("/api/admin/capsule-services", "opstageListServices", READ, opstage::services::list, "List services, newest first").like("listServices"),
            get("/api/admin/capsule-services/{id}", "opstageGetService", READ, opstage::services::show, "Get a service, with its health, settings and actions").like("getService"),
            get("/api/admin/capsule-services/{id}/actions/{name}", "opstagePrepareAction", RUN_COMMANDS, opstage::actions::prepare, "Ask the agent for an action's form").like("prepareServiceAction"),
            post("/api/admin/capsule-services/{id}/actions/{name}", "opstageRunAction", RUN_COMMANDS, opstage::actions::execute, "Run a service's action").with_csrf_token().like("runServiceAction"),
            get("/api/admin/commands", "opstageListCommands", RUN_COMMANDS, opstage::commands::list, "List commands, newest first").like("listCommands"),
            get("/api/admin/commands/{id}", "opstageGetCommand", RUN_COMMANDS, opstage::commands::show, "Get a command and its result").like("getCommand"),
            post("/api/admin/commands/{id}/cancel", "opstageCancelCommand", RUN_COMMANDS, opstage::commands::cancel, "Cancel a pending or running command").with_csrf_token().like("cancelCommand"),
            post("/api/admin/commands/{id}/retry", "opstageRetryCommand", RUN_COMMANDS, opstage::commands::retry, "Retry an action that did not succeed").with_csrf_token().like("retryCommand"),
            post("/api/admin/maintenance/run", "opstageRunMaintenance", RUN_COMMANDS, opstage::commands::run_maintenance, "Expire overdue commands now").with_csrf_token().like("expireCommands"),
            get("/api/admin/registration-tokens", "opstageListRegistrationTokens", MANAGE_HOSTS, opstage::registration::list, "List registration tokens").like("listRegistrationTokens"),
            post("/api/admin/registration-tokens", "opstageCreateRegistrationToken", MANAGE_HOSTS, opstage::registration::create, "Create a registration token").with_csrf_token().like("createRegistrationToken"),
            post("/api/admin/registration-tokens/{id}/revoke", "opstageRevokeRegistrationToken", MANAGE_HOSTS, opstage::registration::revoke, "Revoke a registration token, and optionally the host tokens that it issued").with_csrf_token().like("revokeRegistrationToken"),
            delete("/api/admin/registration-tokens/{id}", "opstageDeleteRegistrationToken", MANAGE_HOSTS, opstage::registration::delete, "Delete a revoked or expired registration token").with_csrf_token().like("deleteRegistrationToken"),
            get("/api/admin/users", "opstageListUsers", OWNER, opstage::users::list, "List users").like("listUsers"),
            post("/api/admin/users", "opstageCreateUser", OWNER, opstage::users::create, "Add a user").after_recent_login().with_csrf_token().like("createUser"),
            patch("/api/admin/users/{id}", "opstageUpdateUser", OWNER, opstage::users::edit, "Change a user's name, role, selector or status").after_recent_login().with_csrf_token().like("updateUser"),
            post("/api/admin/users/{id}/reset-password", "opstageResetUserPassword", OWNER, opstage::users::reset_password, "Set another user's password and revoke their sessions").after_recent_login().with_csrf_token().like("resetUserPassword"),
            get("/api/admin/audit-events", "opstageListAuditEvents", READ_AUDIT, opstage::audit::list, "List audit events, newest first").like("listAuditEvents"),
            get("/api/admin/audit-events/export", "opstageExportAuditEvents", READ_AUDIT, opstage::audit::export, "Download every matching audit event as JSON or CSV").like("exportAuditEvents"),
        ]),

        section(EARLIER, pulse::ERRORS, vec![
            get("/api/alerts/rules", "legacyListAlertRules", READ, legacy::alert_rules, "List alert rules").like("listAlertRules"),
            post("/api/alerts/rules", "legacyCreateAlertRule", WRITE, v1::alert_rules::create, "Add an alert rule").like("createAlertRule"),
            patch("/api/alerts/rules/{id}", "legacyUpdateAlertRule", WRITE, v1::alert_rules::edit, "Edit an alert rule").like("updateAlertRule"),
            delete("/api/alerts/rules/{id}", "legacyDeleteAlertRule", WRITE, v1::alert_rules::delete, "Delete an alert rule and end its alerts").like("deleteAlertRule"),
            get("/api/alerts/silences", "legacyListSilences", READ, legacy::silences, "List current and scheduled silences").like("listSilences"),
            post("/api/alerts/silences", "legacyCreateSilence", WRITE, v1::silences::create, "Mute notifications for a host, a selector, a rule or everything").like("createSilence"),
            delete("/api/alerts/silences/{id}", "legacyDeleteSilence", WRITE, v1::silences::delete, "Delete a silence").like("deleteSilence"),
            get("/api/security/shared-token", "legacyGetSharedToken", OWNER, pulse::shared_token::show, "Get the shared token's mode and usage").like("getSharedToken"),
            patch("/api/security/shared-token", "legacyUpdateSharedToken", OWNER, pulse::shared_token::edit, "Restrict the shared token or turn it off").after_recent_login().like("updateSharedToken"),
            get("/api/install/builds", "legacyGetAgentBuilds", READ_SETTINGS, install::commands::builds, "Get the agent builds that the installers download").like("getAgentBuilds"),
            post("/api/install/command", "legacyCreateInstallCommand", WRITE_SETTINGS, install::commands::command, "Generate an install command").like("createInstallCommand"),
            get("/api/updates/releases", "legacyListReleases", READ_SETTINGS, install::releases::list, "List uploaded agent releases").like("listReleases"),
            post("/api/updates/releases", "legacyUploadRelease", WRITE_SETTINGS, install::releases::upload, "Upload an agent build of up to 64 MiB, with its signature").like("uploadRelease"),
            delete("/api/updates/releases/{id}", "legacyDeleteRelease", WRITE_SETTINGS, install::releases::delete, "Delete an uploaded release").like("deleteRelease"),
            get("/api/updates/rollout", "legacyListRollouts", READ_SETTINGS, install::rollouts::list, "List rollouts and their progress").like("listRollouts"),
            post("/api/updates/rollout", "legacyStartRollout", WRITE_SETTINGS, install::rollouts::start, "Offer a version to the hosts that match a selector").like("startRollout"),
            delete("/api/updates/rollout/{id}", "legacyStopRollout", WRITE_SETTINGS, install::rollouts::stop, "Stop a rollout").like("stopRollout"),
        ]),
        section(EARLIER, PROBLEM, vec![
            get("/api/oidc/login", "legacyStartSsoLogin", PUBLIC, v1::sso::begin, "Redirect a browser to the SSO provider").like("startSsoLogin"),
            post("/api/oidc/second-factor", "legacyFinishSsoLoginWithCode", PUBLIC, legacy::finish_sso_with_code, "Finish an SSO login with a 2FA code").like("finishSsoLoginWithCode"),
            get("/api/settings/general", "legacyGetSettings", READ_SETTINGS, v1::settings::show, "Get the report interval, offline timeout and retention").like("getSettings"),
            patch("/api/settings/general", "legacyUpdateSettings", WRITE_SETTINGS, v1::settings::edit, "Change the report interval, offline timeout or retention").like("updateSettings"),
            get("/api/settings/channels", "legacyListChannels", READ_SETTINGS, legacy::channels, "List notification channels, without their secrets").like("listChannels"),
            post("/api/settings/channels", "legacyCreateChannel", WRITE_SETTINGS, v1::channels::create, "Add a notification channel").after_recent_login().like("createChannel"),
            patch("/api/settings/channels/{id}", "legacyUpdateChannel", WRITE_SETTINGS, v1::channels::edit, "Edit a channel; a new URL clears its secret").after_recent_login().like("updateChannel"),
            delete("/api/settings/channels/{id}", "legacyDeleteChannel", WRITE_SETTINGS, v1::channels::delete, "Delete a channel and its unsent notifications").after_recent_login().like("deleteChannel"),
            post("/api/settings/channels/{id}/test", "legacyTestChannel", WRITE_SETTINGS, v1::channels::test, "Send a test notification").like("testChannel"),
            get("/api/security/findings", "legacyListSecurityFindings", OWNER, v1::review::findings, "List weak settings, and tokens that are overprivileged, unused or old").like("listSecurityFindings"),
            get("/api/security/credentials/{id}/reach", "legacyGetCredentialReach", OWNER, v1::review::reach, "Get the routes and hosts that a credential can access").like("getCredentialReach"),
            post("/api/security/credentials/{id}/renew", "legacyRenewToken", OWNER, v1::review::renew, "Give an API or popout token a new secret").after_recent_login().like("renewToken"),
            get("/api/security/login-policy", "legacyGetLoginPolicy", OWNER, v1::two_factor::policy, "Get whether 2FA is required").like("getLoginPolicy"),
            patch("/api/security/login-policy", "legacyUpdateLoginPolicy", OWNER, v1::two_factor::set_policy, "Set whether 2FA is required").after_recent_login().like("updateLoginPolicy"),
            delete("/api/security/users/{id}/second-factor", "legacyResetUserTwoFactor", OWNER, v1::two_factor::reset, "Turn off another user's 2FA").after_recent_login().like("resetUserTwoFactor"),
            get("/v1/tokens", "legacyListPopoutTokens", READ_TOKENS, legacy::popout_tokens, "List popout tokens, as a plain array").like("listPopoutTokens"),
            post("/v1/tokens", "legacyCreatePopoutToken", CREATE_TOKENS, v1::tokens::create, "Create a popout token").like("createPopoutToken"),
            patch("/v1/tokens/{id}", "legacyUpdatePopoutToken", EDIT_TOKENS, v1::tokens::edit, "Edit a popout token").like("updatePopoutToken"),
            delete("/v1/tokens/{id}", "legacyRevokePopoutToken", DELETE_TOKENS, v1::tokens::revoke, "Revoke a popout token").like("revokePopoutToken"),
        ]),
    ]
}
