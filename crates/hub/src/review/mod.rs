//! The security review: what works, and is weaker than it needs to be.

mod settings;
mod tokens;

use fleetward_access::named_enum;
pub use settings::SettingFinding;
pub(crate) use settings::WeakSpots;
pub use tokens::Finding;

named_enum! {
    /// The findings about tokens are listed in this order, which has the most pressing first.
    pub enum FindingKind {
        FullAccess = "full_access",
        SharedToken = "shared_token",
        OverScoped = "over_scoped",
        Unused = "unused",
        Old = "old",
        IssuerDisabled = "issuer_disabled",
        WritablePopout = "writable_popout",
        PlainToken = "plain_token",
        WeakSecret = "weak_secret",
        WeakPassword = "weak_password",
        PlainHttp = "plain_http",
        SharedTokenOpen = "shared_token_open",
        PrivateChannel = "private_channel",
    }
}
