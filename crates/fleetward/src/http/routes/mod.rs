//! The route table: every route, and the permission that it needs.
//! It drives the router, the OpenAPI file, the docs and the rights test. A route with no entry does not exist.

mod compat;
mod v1;

use fleetward_access::{Need, Role, Scope};

use super::graphql::GRAPHQL_FIELDS;
use super::server::route::{Route, RouteTable, get};
use super::ui;

const PUBLIC: Need = Need::Public;
const SESSION: Need = Need::Session(Role::Viewer);
const OWNER: Need = Need::Session(Role::Owner);
const READ: Need = Need::Scope(Scope::MonitoringRead);
const WRITE: Need = Need::Scope(Scope::MonitoringWrite);
const MANAGE_HOSTS: Need = Need::Scope(Scope::HostsManage);
const MANAGE_CHECKS: Need = Need::Scope(Scope::ChecksManage);
const RUN_COMMANDS: Need = Need::Scope(Scope::CommandsRun);
const MANAGE_DOCKER: Need = Need::Scope(Scope::DockerManage);
const FOLLOW_LOGS: Need = Need::Scope(Scope::DockerLogs);
const REPORT_HOST: Need = Need::Scope(Scope::HostAgentReport);
const READ_SETTINGS: Need = Need::Scope(Scope::SettingsRead);
const WRITE_SETTINGS: Need = Need::Scope(Scope::SettingsWrite);
const READ_AUDIT: Need = Need::Scope(Scope::AuditRead);
const READ_TOKENS: Need = Need::Scope(Scope::TokensRead);
const CREATE_TOKENS: Need = Need::Scope(Scope::TokensCreate);
const EDIT_TOKENS: Need = Need::Scope(Scope::TokensEdit);
const DELETE_TOKENS: Need = Need::Scope(Scope::TokensDelete);

pub(super) const TABLE: RouteTable =
    RouteTable { routes, fallback: || get("(no route)", "", PUBLIC, ui::file, ""), graphql_fields: GRAPHQL_FIELDS };

pub fn routes() -> Vec<Route> {
    v1::sections().into_iter().chain(compat::sections()).flatten().collect()
}
