//! What exists only for users of other products. Their HTTP routes are in `http::compat`.

pub mod import;
