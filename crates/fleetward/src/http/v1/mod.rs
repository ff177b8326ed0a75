//! Our own routes: snake_case, RFC 9457 errors and paged lists.

pub mod accounts;
pub mod alert_rules;
pub mod channel_kinds;
pub mod channels;
pub mod commands;
pub mod containers;
pub mod credentials;
pub mod fleet;
pub mod history;
pub mod hosts;
pub mod hub;
pub mod identity;
pub mod metric_table;
pub mod paging;
pub mod prometheus;
pub mod readings;
pub mod reauth;
pub mod review;
pub mod second_factor;
pub mod services;
pub mod sessions;
pub mod settings;
pub mod silences;
pub mod sso;
pub mod tokens;
