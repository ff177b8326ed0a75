//! Names from release 0.1.0, kept so that programs written against it still compile.

use fleetward_access::ChannelId;
use fleetward_series::Span;
use fleetward_wire::Timestamp;

use crate::history::Visit;
use crate::{
    ChannelFailure, CompactedQuery, Db, LeaderLease, Notification, NotificationContent, PeerUpdate, StoreError,
    TwoFactor,
};

#[deprecated = "renamed to `PeerUpdate`"]
pub type Bulletin = PeerUpdate;

#[deprecated = "renamed to `ChannelFailure`"]
pub type ChannelFault = ChannelFailure;

#[deprecated = "renamed to `LeaderLease`"]
pub type Lead = LeaderLease;

#[deprecated = "renamed to `Notification`"]
pub type Notice = Notification;

#[deprecated = "renamed to `NotificationContent`"]
pub type NoticeContent = NotificationContent;

#[deprecated = "renamed to `CompactedQuery`"]
pub type SealedQuery = CompactedQuery;

#[deprecated = "renamed to `TwoFactor`"]
pub type SecondFactor = TwoFactor;

impl Db {
    #[deprecated = "renamed to `peer_updates_of_others`"]
    pub async fn bulletins_of_others(&mut self, hub_id: &str) -> Result<Vec<(String, String)>, StoreError> {
        self.peer_updates_of_others(hub_id).await
    }

    #[deprecated = "renamed to `prune_peer_updates`"]
    pub async fn prune_bulletins(&mut self, before: Timestamp) -> Result<(), StoreError> {
        self.prune_peer_updates(before).await
    }

    #[deprecated = "renamed to `waiting_notifications`"]
    pub async fn waiting_notices(
        &mut self,
        channel_id: ChannelId,
        limit: usize,
    ) -> Result<Vec<Notification>, StoreError> {
        self.waiting_notifications(channel_id, limit).await
    }

    #[deprecated = "renamed to `count_notifications`"]
    pub async fn count_notices(&mut self, channel_id: ChannelId) -> Result<i64, StoreError> {
        self.count_notifications(channel_id).await
    }

    #[deprecated = "renamed to `prune_notifications`"]
    pub async fn prune_notices(&mut self, queued_before: Timestamp) -> Result<u64, StoreError> {
        self.prune_notifications(queued_before).await
    }

    #[deprecated = "renamed to `compacted_span`"]
    pub async fn sealed_span(&mut self, host_id: i64) -> Result<Option<Span>, StoreError> {
        self.compacted_span(host_id).await
    }

    #[deprecated = "renamed to `compacted_identities`"]
    pub async fn sealed_identities(&mut self, host_id: i64, sent: Span) -> Result<Vec<Vec<u8>>, StoreError> {
        self.compacted_identities(host_id, sent).await
    }

    #[deprecated = "renamed to `read_compacted_blocks`"]
    pub async fn read_sealed_blocks(
        &mut self,
        host_id: i64,
        query: &CompactedQuery,
        visit: Visit<'_>,
    ) -> Result<Vec<Vec<u8>>, StoreError> {
        self.read_compacted_blocks(host_id, query, visit).await
    }
}
