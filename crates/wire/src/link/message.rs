//! One report on a link, as a COSE_Mac0 with HMAC-SHA-256 whose key id is the link's.

use coset::iana::Algorithm;
use coset::{CborSerializable, CoseMac0, CoseMac0Builder, HeaderBuilder};
use hmac::Mac;

use super::{LinkId, LinkKey, PackedReport};
use crate::Timestamp;

/// What the MAC covers.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkedReport {
    /// In whole seconds, by the hub's clock as far as the agent knows it.
    pub created: Timestamp,
    /// The policy that the agent follows. Never zero.
    pub policy_revision: Option<u32>,
    /// Names the earlier report that this one is packed against.
    pub base_id: u32,
    pub packed: PackedReport,
    /// That report, if the hub may not have it.
    pub base: Option<PackedReport>,
}

impl LinkedReport {
    pub fn encode(&self, id: LinkId, key: &LinkKey) -> Vec<u8> {
        let numbers = [self.created.seconds() as u32, self.policy_revision.unwrap_or(0), self.base_id];
        let mut payload = numbers.map(u32::to_be_bytes).concat();
        self.packed.write(&mut payload);
        self.base.iter().for_each(|base| base.write(&mut payload));
        let message = CoseMac0Builder::new()
            .protected(HeaderBuilder::new().algorithm(Algorithm::HMAC_256_256).key_id(id.to_bytes()).build())
            .payload(payload)
            .create_tag(&[], |covered| key.mac_of(covered).finalize().into_bytes().to_vec())
            .build();
        message.to_vec().expect("these headers can always be written")
    }

    fn decode(mut payload: &[u8]) -> Option<Self> {
        let mut number = || Some(u32::from_be_bytes(payload.split_off(..4)?.try_into().ok()?));
        let created = Timestamp::from_millis(i64::from(number()?) * 1000);
        let policy_revision = Some(number()?).filter(|revision| *revision != 0);
        let base_id = number()?;
        let packed = PackedReport::read(&mut payload)?;
        let base = if payload.is_empty() { None } else { Some(PackedReport::read(&mut payload)?) };
        Some(Self { created, policy_revision, base_id, packed, base })
    }
}

/// A message as it came. Nothing in it is true until [`LinkMessage::verifies`] says so.
#[derive(Clone)]
pub struct LinkMessage {
    pub link_id: LinkId,
    pub report: LinkedReport,
    envelope: CoseMac0,
}

impl LinkMessage {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let envelope = CoseMac0::from_slice(bytes).ok()?;
        let link_id = LinkId::from_bytes(&envelope.protected.header.key_id)?;
        let report = LinkedReport::decode(envelope.payload.as_ref()?)?;
        Some(Self { link_id, report, envelope })
    }

    /// The algorithm is fixed, whatever the message claims.
    pub fn verifies(&self, key: &LinkKey) -> bool {
        let verify = |tag: &[u8], covered: &[u8]| key.mac_of(covered).verify_slice(tag).map_err(drop);
        self.envelope.verify_payload_tag(&[], || (), verify).is_ok()
    }
}
