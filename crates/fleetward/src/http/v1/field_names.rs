//! Some validation errors name a field as the older routes spell it. `/v1` names its own field instead.

use fleetward_hub::{Error, ErrorKind};

const SPELLINGS: [(&str, &str); 5] = [
    ("allowedCidrs", "allowed_cidrs"),
    ("displayName", "display_name"),
    ("expiresAt", "expires_at"),
    ("expiresInSeconds", "expires_in_seconds"),
    ("maxUses", "max_uses"),
];

pub fn in_snake_case(mut error: Error) -> Error {
    if error.kind == ErrorKind::Invalid {
        for (camel_case, snake_case) in SPELLINGS {
            error.message = error.message.replace(camel_case, snake_case).into();
        }
    }
    error
}
