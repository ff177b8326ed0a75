//! The security review: what works, and is weaker than it needs to be.

mod settings;
mod summary;
mod tokens;

use std::sync::Arc;

use fleetward_access::named_enum;
pub use settings::SettingFinding;
pub(crate) use settings::WeakSettings;
pub use summary::SecuritySummary;
pub use tokens::Finding;

use crate::core::Core;
use crate::credentials::Credentials;
use crate::users::Users;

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

pub(crate) struct SecurityReview {
    core: Arc<Core>,
    credentials: Arc<Credentials>,
    users: Arc<Users>,
    weak_settings: WeakSettings,
}

impl SecurityReview {
    pub fn new(
        core: &Arc<Core>,
        credentials: &Arc<Credentials>,
        users: &Arc<Users>,
        weak_settings: WeakSettings,
    ) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), credentials: credentials.clone(), users: users.clone(), weak_settings })
    }
}
