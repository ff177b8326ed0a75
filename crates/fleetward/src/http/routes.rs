//! The table of rights: every route and GraphQL field, and what each needs of its caller.
//! It drives the router, the OpenAPI file and the docs. A route with no entry does not exist.

use fleetward_access::{Need, Role, Scope};

use super::error::Dialect;
use super::route::{Route, delete, get, patch, post, put, section};
use super::{graphql, install, link, lumen, nixfleet, opstage, pulse, ui, v1};

const PUBLIC: Need = Need::Public;
const SESSION: Need = Need::Session(Role::Viewer);
const OWNER: Need = Need::Session(Role::Owner);
const READ: Need = Need::Scope(Scope::MonitoringRead);
const WRITE: Need = Need::Scope(Scope::MonitoringWrite);
const MANAGE_HOSTS: Need = Need::Scope(Scope::HostsManage);
const RUN_COMMANDS: Need = Need::Scope(Scope::CommandsRun);
const MANAGE_DOCKER: Need = Need::Scope(Scope::DockerManage);
const REPORT_HOST: Need = Need::Scope(Scope::HostAgentReport);
const READ_SETTINGS: Need = Need::Scope(Scope::SettingsRead);
const WRITE_SETTINGS: Need = Need::Scope(Scope::SettingsWrite);
const READ_AUDIT: Need = Need::Scope(Scope::AuditRead);
const READ_TOKENS: Need = Need::Scope(Scope::TokensRead);
const CREATE_TOKENS: Need = Need::Scope(Scope::TokensCreate);
const EDIT_TOKENS: Need = Need::Scope(Scope::TokensEdit);
const DELETE_TOKENS: Need = Need::Scope(Scope::TokensDelete);

/// The top-level fields of `POST /graphql`.
pub const GRAPHQL_FIELDS: &[(&str, Need)] = &[
    ("me", Need::AnyCaller),
    ("popoutTokens", READ_TOKENS),
    ("createPopoutToken", CREATE_TOKENS),
    ("updatePopoutToken", EDIT_TOKENS),
    ("deletePopoutToken", DELETE_TOKENS),
];

#[rustfmt::skip]
pub fn routes() -> Vec<Route> {
    [
        section("Hub", Dialect::Problem, vec![
            get("/", PUBLIC, ui::home, "The web UI"),
            get("/healthz", PUBLIC, v1::hub::health, "Whether the hub is running"),
            get("/readyz", PUBLIC, v1::hub::readiness, "Whether the hub can store reports"),
            get("/v1/hub", Need::AnyCaller, v1::hub::about, "The hub's version and address, and the caller's account"),
            get("/v1/hub/problems", READ, v1::hub::problems, "What is wrong with the hub itself, for its first account"),
        ]),

        section("Sessions", Dialect::Lumen, vec![
            get("/api/setup-status", PUBLIC, lumen::auth::setup_status, "Whether the hub has its first owner"),
            post("/api/register", PUBLIC, lumen::auth::set_up, "Make the first owner, with the set-up code"),
            post("/api/login", PUBLIC, lumen::auth::log_in, "Log in"),
            post("/api/logout", PUBLIC, lumen::auth::log_out, "Log out"),
            get("/api/me", SESSION, lumen::auth::me, "The session's user"),
            post("/api/account/password", SESSION, lumen::auth::change_password, "Change one's password, which ends one's other sessions"),
        ]),
        section("Sessions", Dialect::Opstage, vec![
            post("/api/admin/auth/login", PUBLIC, opstage::auth::log_in, "Log in"),
            get("/api/admin/auth/me", SESSION, opstage::auth::me, "The session's user and CSRF token"),
            get("/api/admin/auth/csrf", SESSION, opstage::auth::csrf, "The session's CSRF token"),
            post("/api/admin/auth/logout", SESSION, opstage::auth::log_out, "Log out"),
        ]),
        section("Sessions", Dialect::Problem, vec![
            get("/v1/sessions", SESSION, v1::sessions::list, "List one's sessions; an owner may list everyone's"),
            delete("/v1/sessions/{id}", SESSION, v1::sessions::end, "End one's session; an owner may end anyone's"),
            post("/v1/reauth", SESSION, v1::reauth::reauthenticate, "Re-authenticate with one's password or a 2FA code"),
            get("/v1/unfinished-logins", SESSION, v1::reauth::unfinished_logins, "Where one's password was sent without a 2FA code"),
            post("/v1/password-check", PUBLIC, v1::reauth::check_password, "Whether a password is easy to guess"),
            post("/v1/second-factor", SESSION, v1::second_factor::begin, "Begin to set up one's second factor"),
            post("/v1/second-factor/confirm", SESSION, v1::second_factor::confirm, "Put it in force, and show the recovery codes once"),
            post("/v1/second-factor/remove", SESSION, v1::second_factor::remove, "Remove it, with one of its codes"),
            get("/api/oidc/login", PUBLIC, v1::sso::begin, "Send a browser to the sign-on provider"),
            get("/api/oidc/callback", PUBLIC, v1::sso::finish, "Where the provider sends it back"),
            post("/api/oidc/second-factor", PUBLIC, v1::sso::finish_with_code, "Finish that sign-on with a one-time code"),
        ]),

        section("Reports", Dialect::Lumen, vec![
            post("/api/ingest", Need::Reporter, lumen::ingest::ingest, "Store one report, or an array of them"),
            get("/api/agent/policy", Need::Reporter, lumen::ingest::policy, "What the hub asks of an agent"),
        ]),
        section("Reports", Dialect::Problem, vec![
            post("/v1/agent/link", Need::HostToken, link::open, "Prove a host's key, and get a key for its reports of the next hour"),
            post("/v1/agent/report", Need::HostToken, link::report, "Store one report that came on a link").with_link_message(),
        ]),
        section("Reports", Dialect::Opstage, vec![
            post("/api/agents/register", PUBLIC, opstage::registration::register, "Trade a registration token for a host token"),
        ]),

        section("Hosts", Dialect::Lumen, vec![
            get("/api/hosts", READ, lumen::hosts::list, "List hosts by name"),
            post("/api/hosts", MANAGE_HOSTS, lumen::hosts::create, "Add a host, and show its token once"),
            post("/api/hosts/{id}/rotate", MANAGE_HOSTS, lumen::hosts::rotate, "Give a host a new token"),
            delete("/api/hosts/{id}", MANAGE_HOSTS, lumen::hosts::delete, "Delete a host and keep its history"),
            get("/api/hosts/{id}/metrics", READ, lumen::metrics::history, "A host's twelve readings over time"),
            get("/api/stream", READ, lumen::stream::open, "WebSocket: every host's latest report, each 5 seconds"),
        ]),
        section("Hosts", Dialect::Problem, vec![
            get("/v1/fleet", READ, v1::fleet::poll, "The hosts that changed since a cursor"),
            get("/v1/stream", READ, v1::fleet::stream, "WebSocket: the answers of /v1/fleet, as hosts change"),
            get("/v1/hosts", READ, v1::hosts::list, "List hosts by name"),
            get("/v1/hosts/{id}", READ, v1::hosts::show, "A host and its latest report"),
            patch("/v1/hosts/{id}", MANAGE_HOSTS, v1::hosts::edit, "Rename, label or decommission a host"),
            get("/v1/metrics", READ, v1::metric_table::list, "List the metrics that history, rules and charts know"),
            get("/v1/hosts/{id}/history", READ, v1::history::history, "All of a host's series over time"),
            delete("/v1/hosts/{id}/history", OWNER, v1::history::purge, "Erase a deleted host's history").after_recent_login(),
            get("/v1/blocked-hosts", MANAGE_HOSTS, v1::hosts::blocked, "Deleted hosts that no shared or API token may bring back"),
            post("/v1/hosts/{id}/allow-reenroll", MANAGE_HOSTS, v1::hosts::allow_reenroll, "Let such a token bring a deleted host back"),
            post("/v1/agent-setups", MANAGE_HOSTS, install::commands::setups, "Files and commands that start an agent with a given token"),
        ]),
        section("Hosts", Dialect::Opstage, vec![
            get("/api/admin/agents", READ, opstage::agents::list, "List hosts, newest first"),
            get("/api/admin/agents/{id}", READ, opstage::agents::show, "One host"),
            post("/api/admin/agents/{id}/disable", MANAGE_HOSTS, opstage::agents::disable, "Refuse a host's reports"),
            post("/api/admin/agents/{id}/enable", MANAGE_HOSTS, opstage::agents::enable, "Accept a host's reports again"),
            post("/api/admin/agents/{id}/revoke", MANAGE_HOSTS, opstage::agents::revoke, "End a host's token and keep the host"),
        ]),

        section("Containers, services and commands", Dialect::Problem, vec![
            get("/v1/containers", READ, v1::containers::list, "List containers by host"),
            post("/v1/hosts/{id}/containers/{container}/{action}", MANAGE_DOCKER, v1::containers::act, "Start, stop or restart a container"),
            get("/v1/services", READ, v1::services::list, "List services by name"),
            get("/v1/services/{id}", READ, v1::services::show, "A service, with its health and settings"),
            delete("/v1/services/{id}", MANAGE_HOSTS, v1::services::forget, "Forget a service until its agent declares it again"),
            post("/v1/services/{id}/actions/{name}/prepare", RUN_COMMANDS, v1::services::prepare, "Ask the agent for an action's form"),
            post("/v1/services/{id}/actions/{name}", RUN_COMMANDS, v1::services::run, "Run an action"),
            get("/v1/commands", RUN_COMMANDS, v1::commands::list, "List commands, newest first"),
            get("/v1/commands/{id}", RUN_COMMANDS, v1::commands::show, "A command, and its output so far"),
            post("/v1/commands/{id}/cancel", RUN_COMMANDS, v1::commands::cancel, "Cancel an open command"),
            get("/v1/nixfleet-commands", READ, v1::commands::nixfleet_catalog, "The commands that NixFleet's agent knows"),
        ]),
        section("Containers, services and commands", Dialect::Opstage, vec![
            post("/api/agents/{id}/heartbeat", Need::HostToken, opstage::agent_routes::heartbeat, "Say that the agent is alive"),
            post("/api/agents/{id}/services/report", Need::HostToken, opstage::agent_routes::report, "Declare the host's services"),
            get("/api/agents/{id}/commands", Need::HostToken, opstage::agent_routes::poll, "Fetch the host's commands, each only once"),
            post("/api/agents/{id}/commands/{command_id}/result", Need::HostToken, opstage::agent_routes::answer, "Answer a command"),
            get("/api/admin/capsule-services", READ, opstage::services::list, "List services, newest first"),
            get("/api/admin/capsule-services/{id}", READ, opstage::services::show, "A service, with its health, settings and actions"),
            get("/api/admin/capsule-services/{id}/actions/{name}", RUN_COMMANDS, opstage::actions::prepare, "Ask the agent for an action's form"),
            post("/api/admin/capsule-services/{id}/actions/{name}", RUN_COMMANDS, opstage::actions::execute, "Run an action"),
            get("/api/admin/commands", RUN_COMMANDS, opstage::commands::list, "List commands, newest first"),
            get("/api/admin/commands/{id}", RUN_COMMANDS, opstage::commands::show, "A command and its result"),
            post("/api/admin/commands/{id}/cancel", RUN_COMMANDS, opstage::commands::cancel, "Cancel an open command"),
            post("/api/admin/commands/{id}/retry", RUN_COMMANDS, opstage::commands::retry, "Run an action again that did not succeed"),
            post("/api/admin/maintenance/run", RUN_COMMANDS, opstage::commands::run_maintenance, "Expire overdue commands now"),
        ]),

        section("Pulse agents", Dialect::PulseAgent, vec![
            post("/api/agents/host/report", REPORT_HOST, pulse::agents::host_report, "Store a host report of Pulse 4 or 5"),
            post("/api/agents/agent/report", REPORT_HOST, pulse::agents::host_report, "Store a host report of Pulse 6"),
            get("/api/agents/host/lookup", REPORT_HOST, pulse::agents::look_up, "Find a host that the token reports"),
            get("/api/agents/agent/lookup", REPORT_HOST, pulse::agents::look_up, "Find a host that the token reports"),
            get("/api/agents/host/{id}/config", REPORT_HOST, pulse::agents::config, "An agent's remote settings, which are always empty"),
            get("/api/agents/agent/{id}/config", REPORT_HOST, pulse::agents::config, "An agent's remote settings, which are always empty"),
            delete("/api/agents/host/{id}", Need::Scope(Scope::HostAgentManage), pulse::manage::remove_host, "Delete the host of a host agent"),
            post("/api/agents/docker/report", Need::Scope(Scope::DockerReport), pulse::agents::docker_report, "Store a Docker report, and hand out a command"),
            post("/api/agents/docker/commands/{id}/ack", MANAGE_DOCKER, pulse::manage::acknowledge, "Answer a command, as the host's Docker agent"),
            delete("/api/agents/docker/hosts/{id}", MANAGE_DOCKER, pulse::manage::remove_docker_host, "Stop a Docker agent and delete its host"),
            put("/api/agents/docker/hosts/{id}/unhide", MANAGE_DOCKER, pulse::manage::unhide, "Clear a Docker host's hidden mark"),
            put("/api/agents/docker/hosts/{id}/pending-uninstall", MANAGE_DOCKER, pulse::manage::expect_uninstall, "Mark a Docker host until its next report"),
            put("/api/agents/docker/hosts/{id}/display-name", MANAGE_DOCKER, pulse::manage::set_display_name, "Set a Docker host's name in /api/state"),
            post("/api/agents/docker/hosts/{id}/allow-reenroll", MANAGE_DOCKER, pulse::manage::allow_reenroll, "Let a deleted Docker host report again"),
            get("/api/state", READ, pulse::state::show, "The whole fleet in Pulse's shape"),
            get("/api/agent/version", PUBLIC, pulse::agents::version, "Always dev, which keeps Pulse's agents from replacing themselves"),
            get("/api/health", PUBLIC, pulse::agents::health, "Whether the hub is running"),
        ]),
        section("NixFleet agents", Dialect::Lumen, vec![
            get("/ws", Need::HostOrSharedToken, nixfleet::socket::open, "WebSocket: heartbeats, commands and their output"),
            post("/api/hosts/{id}/command", RUN_COMMANDS, nixfleet::admin::command, "Send a command to a host, by id or name"),
            get("/health", PUBLIC, nixfleet::admin::health, "Whether the hub is running"),
        ]),

        section("Alerts", Dialect::Pulse, vec![
            get("/api/alerts/active", READ, pulse::alerts::active, "List active alerts, the worst first"),
            get("/api/alerts/history", READ, pulse::alerts::history, "List past and active alerts, newest first"),
            delete("/api/alerts/history", WRITE, pulse::alerts::clear_history, "Forget past alerts, except security alerts"),
            post("/api/alerts/{*action}", WRITE, pulse::alerts::act, "An alert's id, then /acknowledge, /unacknowledge or /clear"),
            post("/api/alerts/bulk/acknowledge", WRITE, pulse::alerts::acknowledge_many, "Acknowledge several alerts"),
            post("/api/alerts/bulk/clear", WRITE, pulse::alerts::clear_many, "Clear several alerts"),
            get("/api/alerts/config", READ, pulse::alerts::config, "The built-in rules, as Pulse's configuration"),
            put("/api/alerts/config", WRITE, pulse::alerts::set_config, "Change the built-in rules by Pulse's configuration"),
            post("/api/alerts/activate", WRITE, pulse::alerts::activate, "Send notices again after a snooze"),
            get("/api/alerts/rules", READ, v1::alert_rules::list, "List rules"),
            post("/api/alerts/rules", WRITE, v1::alert_rules::create, "Add a rule"),
            patch("/api/alerts/rules/{id}", WRITE, v1::alert_rules::edit, "Edit a rule"),
            delete("/api/alerts/rules/{id}", WRITE, v1::alert_rules::delete, "Delete a rule, which ends its alerts"),
            get("/api/alerts/silences", READ, v1::silences::list, "List silences that have not ended"),
            post("/api/alerts/silences", WRITE, v1::silences::create, "Hold back notices for a host, a selector or everything"),
            delete("/api/alerts/silences/{id}", WRITE, v1::silences::delete, "End a silence"),
        ]),
        section("Settings", Dialect::Problem, vec![
            get("/api/settings/general", READ_SETTINGS, v1::settings::show, "The report interval, the offline limit and retention"),
            patch("/api/settings/general", WRITE_SETTINGS, v1::settings::edit, "Change the general settings"),
            get("/v1/channel-kinds", READ_SETTINGS, v1::channel_kinds::list, "List the kinds of channel, with the fields that each takes"),
            get("/api/settings/channels", READ_SETTINGS, v1::channels::list, "List channels, without their secrets"),
            post("/api/settings/channels", WRITE_SETTINGS, v1::channels::create, "Add a channel for notices").after_recent_login(),
            patch("/api/settings/channels/{id}", WRITE_SETTINGS, v1::channels::edit, "Edit a channel; a new address clears its secret").after_recent_login(),
            delete("/api/settings/channels/{id}", WRITE_SETTINGS, v1::channels::delete, "Delete a channel and its unsent notices").after_recent_login(),
            post("/api/settings/channels/{id}/test", WRITE_SETTINGS, v1::channels::test, "Send a test message now"),
        ]),
        section("Prometheus", Dialect::Problem, vec![
            get("/metrics", READ, v1::prometheus::metrics, "The latest readings, in Prometheus's text format"),
        ]),

        section("Host identity", Dialect::Problem, vec![
            post("/v1/agent/harden", Need::HostOrSharedToken, v1::identity::harden, "Swap the caller's token for a key-bound one"),
            post("/v1/agent/rotate", Need::HostToken, v1::identity::rotate, "Announce a key-bound host's next token"),
            post("/v1/hosts/{id}/approve-hardening", MANAGE_HOSTS, v1::identity::approve, "Move a host from the shared token to the key that it offers"),
            post("/v1/hosts/{id}/dismiss-alarms", MANAGE_HOSTS, v1::identity::dismiss, "End a host's security alerts"),
            post("/v1/hosts/{id}/reenroll", MANAGE_HOSTS, v1::identity::reenroll, "End all a host's tokens and keys, and get a registration token for it"),
            get("/v1/copy-policy", OWNER, v1::identity::copy_policy, "Whether a copied host is disabled"),
            patch("/v1/copy-policy", OWNER, v1::identity::edit_copy_policy, "Have copied hosts disabled, or not").after_recent_login(),
            post("/v1/leaks", PUBLIC, v1::identity::report_leak, "Report a token that was found, which ends it"),
        ]),

        section("Registration tokens", Dialect::Opstage, vec![
            get("/api/admin/registration-tokens", MANAGE_HOSTS, opstage::registration::list, "List registration tokens"),
            post("/api/admin/registration-tokens", MANAGE_HOSTS, opstage::registration::create, "Make a registration token"),
            post("/api/admin/registration-tokens/{id}/revoke", MANAGE_HOSTS, opstage::registration::revoke, "Revoke one, and on request its hosts"),
            delete("/api/admin/registration-tokens/{id}", MANAGE_HOSTS, opstage::registration::delete, "Delete a revoked or expired one"),
        ]),

        section("Installing and updating agents", Dialect::Problem, vec![
            get("/install.sh", PUBLIC, install::downloads::shell_installer, "The installer for Linux and macOS"),
            get("/install.ps1", PUBLIC, install::downloads::powershell_installer, "The installer for Windows"),
            get("/download/agent/{target}", PUBLIC, install::downloads::agent, "The agent for a target such as linux-x86_64"),
            get("/download/agent/{target}/sha256", PUBLIC, install::downloads::checksum, "Its checksum, as sha256sum writes it"),
            get("/download/releases/{id}", PUBLIC, install::downloads::release, "An uploaded build, for an agent that updates"),
        ]),
        section("Installing and updating agents", Dialect::Pulse, vec![
            get("/api/install/builds", READ_SETTINGS, install::commands::builds, "The builds that the installers get"),
            post("/api/install/command", WRITE_SETTINGS, install::commands::command, "An install command around a given token, if that may report"),
            get("/api/updates/releases", READ_SETTINGS, install::releases::list, "List uploaded builds"),
            post("/api/updates/releases", WRITE_SETTINGS, install::releases::upload, "Upload a build of up to 64 MiB, with its signature"),
            delete("/api/updates/releases/{id}", WRITE_SETTINGS, install::releases::delete, "Delete an uploaded build"),
            get("/api/updates/rollout", READ_SETTINGS, install::rollouts::list, "List rollouts and their progress"),
            post("/api/updates/rollout", WRITE_SETTINGS, install::rollouts::start, "Offer a version to the hosts that a selector picks"),
            delete("/api/updates/rollout/{id}", WRITE_SETTINGS, install::rollouts::stop, "Stop a rollout"),
        ]),

        section("API tokens", Dialect::Pulse, vec![
            get("/api/security/tokens", OWNER, pulse::tokens::list, "List API tokens"),
            post("/api/security/tokens", OWNER, pulse::tokens::create, "Make an API token").after_recent_login(),
            patch("/api/security/tokens/{id}", OWNER, pulse::tokens::edit, "Edit an API token").after_recent_login(),
            delete("/api/security/tokens/{id}", OWNER, pulse::tokens::revoke, "Revoke an API token, and on request the hosts it added"),
            get("/api/security/shared-token", OWNER, pulse::shared_token::show, "The shared token's state"),
            patch("/api/security/shared-token", OWNER, pulse::shared_token::edit, "Limit the shared token or turn it off").after_recent_login(),
        ]),

        section("Popout tokens", Dialect::Problem, vec![
            get("/v1/tokens", READ_TOKENS, v1::tokens::list, "List popout tokens"),
            post("/v1/tokens", CREATE_TOKENS, v1::tokens::create, "Make a popout token"),
            patch("/v1/tokens/{id}", EDIT_TOKENS, v1::tokens::edit, "Edit a popout token"),
            delete("/v1/tokens/{id}", DELETE_TOKENS, v1::tokens::revoke, "Revoke a popout token"),
            get("/v1/tokens/me", Need::AnyCaller, v1::tokens::me, "The caller's kind and the rights in force"),
            post("/graphql", Need::AnyCaller, graphql::execute, "GraphQL; each field has its own entry"),
        ]),
        section("Popout tokens", Dialect::Overlay, vec![
            get("/overlay/{key}", READ, ui::overlay, "A live page for a stream or a wall screen"),
        ]),

        section("Users and accounts", Dialect::Opstage, vec![
            get("/api/admin/users", OWNER, opstage::users::list, "List users"),
            post("/api/admin/users", OWNER, opstage::users::create, "Add a user").after_recent_login(),
            patch("/api/admin/users/{id}", OWNER, opstage::users::edit, "Change a user's name, role, selector or status").after_recent_login(),
            post("/api/admin/users/{id}/reset-password", OWNER, opstage::users::reset_password, "Set another user's password and end their sessions").after_recent_login(),
        ]),
        section("Users and accounts", Dialect::Problem, vec![
            get("/v1/accounts", OWNER, v1::accounts::list, "List accounts"),
            post("/v1/accounts", OWNER, v1::accounts::create, "Add an account; only from the hub's first one").after_recent_login(),
        ]),

        section("Credentials", Dialect::Problem, vec![
            get("/v1/credentials", OWNER, v1::credentials::list, "List tokens and sessions of every kind, revoked ones too"),
            get("/v1/credentials/{id}", OWNER, v1::credentials::show, "One credential, with its issuer and recent addresses"),
            get("/v1/credentials/{id}/changes", OWNER, v1::credentials::changes, "Everything that it created or changed"),
            get("/v1/credentials/{id}/activity", OWNER, v1::credentials::activity, "The audit entries by or about it"),
            post("/v1/credentials/{id}/revoke", OWNER, v1::credentials::revoke, "Revoke it with all that it made, and undo its changes").after_recent_login(),
        ]),

        section("Security review", Dialect::Problem, vec![
            get("/api/security/findings", OWNER, v1::review::findings, "Weak settings, and tokens that are too strong, unused or old"),
            get("/api/security/credentials/{id}/reach", OWNER, v1::review::reach, "The routes and hosts that a credential can reach"),
            post("/api/security/credentials/{id}/renew", OWNER, v1::review::renew, "Give an API or popout token a new secret").after_recent_login(),
            get("/api/security/login-policy", OWNER, v1::second_factor::policy, "Whether a second factor is required"),
            patch("/api/security/login-policy", OWNER, v1::second_factor::set_policy, "Require a second factor, or stop requiring it").after_recent_login(),
            get("/v1/reauth-policy", OWNER, v1::reauth::policy, "Which sessions must re-authenticate, and how often"),
            patch("/v1/reauth-policy", OWNER, v1::reauth::set_policy, "Have scripts' sessions re-authenticate too, or not").after_recent_login(),
            delete("/api/security/users/{id}/second-factor", OWNER, v1::second_factor::reset, "Remove another user's second factor").after_recent_login(),
        ]),

        section("Audit", Dialect::Opstage, vec![
            get("/api/admin/audit-events", READ_AUDIT, opstage::audit::list, "Read the audit log"),
            get("/api/admin/audit-events/export", READ_AUDIT, opstage::audit_export::export, "Download every entry that matches, as JSON or CSV"),
        ]),
    ]
    .into_iter()
    .flatten()
    .collect()
}
