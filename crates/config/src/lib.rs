//! Reads settings from the environment and from YAML, as people really save and type them.
//!
//! A messy file reads like a clean one, or the error says where and why not. No error repeats a secret.

mod headers;
mod proxy;
mod settings;
mod text;
mod value;
mod yaml;

pub use headers::{Header, parse_header, parse_headers};
pub use proxy::{ProxyVariable, is_no_proxy, proxy_for};
pub use settings::{Key, Secret, Settings, read_secret_file};
pub use text::{decode, read_text};
pub use value::{clean, nearest, parse_duration, parse_flag};
pub use yaml::{Entry, Node};
