//! The link: a key-bound agent proves its key once an hour, and its reports then carry a MAC in place of a signature.
//!
//! The link's key travels in HPKE (RFC 9180), and a report in COSE_Mac0 (RFC 9052). See `docs/internals.md`.

mod grant;
mod message;
mod packing;

pub use grant::{LinkGrant, LinkId, LinkKey, LinkRequest, PendingLink};
pub use message::{LinkMessage, LinkedReport};
pub use packing::{PackedReport, SplitReport};

pub const LINK_PATH: &str = "/v1/agent/link";
pub const REPORT_PATH: &str = "/v1/agent/report";
/// The hub reads a message before it knows who sent it.
pub const MAX_MESSAGE_BYTES: usize = 64 << 10;

/// On a response: the policy is no longer the revision that the report named.
pub const POLICY_HEADER: &str = "fleetward-policy";

/// The agent opens a new link, and sends the report again.
pub const LINK_EXPIRED: &str = "LINK_EXPIRED";
/// The agent sends the report again, with its base.
pub const BASE_UNKNOWN: &str = "BASE_UNKNOWN";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Timestamp;

    const ID: LinkId = LinkId { issuer: [1, 2, 3, 4], expires_at_seconds: 5000 };

    fn report() -> LinkedReport {
        let base = SplitReport::new(br#"{"cpu_pct":1.5}"#).unwrap();
        LinkedReport {
            created: Timestamp::from_millis(7000),
            policy_revision: Some(9),
            base_id: 3,
            packed: SplitReport::new(br#"{"cpu_pct":22.5}"#).unwrap().pack(&base),
            base: Some(base.pack(&SplitReport::default())),
        }
    }

    #[test]
    fn only_the_agent_that_asked_can_open_a_grant() {
        let pending = PendingLink::generate();
        let grant = pending.request().grant(ID, &LinkKey::new([7; 32])).unwrap();
        let (id, key) = pending.open(&grant).unwrap();
        assert_eq!(id, ID);
        assert!(LinkMessage::parse(&report().encode(id, &key)).unwrap().verifies(&LinkKey::new([7; 32])));
        assert!(PendingLink::generate().open(&grant).is_none());
    }

    #[test]
    fn no_changed_bit_of_a_message_verifies() {
        let key = LinkKey::new([7; 32]);
        let bytes = report().encode(ID, &key);
        let message = LinkMessage::parse(&bytes).unwrap();
        assert!(!message.verifies(&LinkKey::new([8; 32])));
        assert_eq!((message.link_id, message.report), (ID, report()));
        for bit in 0..bytes.len() * 8 {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert!(LinkMessage::parse(&changed).is_none_or(|message| !message.verifies(&key)), "bit {bit}");
        }
    }
}
