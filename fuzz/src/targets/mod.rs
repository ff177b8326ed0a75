//! A module a target. Each has `seeds`, and a `check` that panics when a promise of its parser is broken.

mod config;
mod kernel;
mod mountinfo;
mod report;
mod samples;
mod signature;
mod spool;
mod stored;
mod token;

pub struct Target {
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// `None` keeps the input out of the corpus.
    pub check: fn(&[u8]) -> Option<()>,
}

pub fn named(name: &str) -> Option<Target> {
    macro_rules! among {
        ($($module:ident),+) => {
            match name {
                $(stringify!($module) => Some(Target { seeds: $module::seeds, check: $module::check }),)+
                _ => None,
            }
        };
    }
    among!(config, kernel, mountinfo, report, samples, signature, spool, stored, token)
}
