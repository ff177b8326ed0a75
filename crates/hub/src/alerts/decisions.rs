//! Carries out what a round has decided.

use std::sync::Arc;

use fleetward_store::Alert;

use super::steps::Decision;
use crate::Result;
use crate::core::Change;

impl Change<'_> {
    /// A decision was made before the change began, so a person may have acted on its alert since.
    pub(super) async fn carry_out(&mut self, decision: Decision) -> Result<()> {
        match decision {
            Decision::Raise(alert) | Decision::Record(alert) if self.has_twin(&alert) => {}
            Decision::Raise(alert) => self.announce(*alert).await?,
            Decision::Record(alert) => self.save_alert(*alert),
            Decision::Escalate(worse) => {
                if let Some(Alert { announced_to, sent_at, .. }) = self.current_alert(&worse) {
                    self.announce(Alert { announced_to, sent_at, ..*worse }).await?;
                }
            }
            Decision::Update(revised) => {
                if let Some(alert) = self.current_alert(&revised) {
                    let Alert { title, level, message, value, first_value, threshold, .. } = *revised;
                    self.save_alert(Alert { title, level, message, value, first_value, threshold, ..alert });
                }
            }
            Decision::Announce(alert) => {
                if let Some(alert) = self.current_alert(&alert).filter(|alert| alert.announced_at.is_none()) {
                    self.announce(alert).await?;
                }
            }
            Decision::FollowUp(alert, channels) => {
                if let Some(alert) = self.current_alert(&alert).filter(|alert| alert.acknowledged_at.is_none()) {
                    self.notify(alert, channels).await?;
                }
            }
            Decision::End(alert, ending) => self.end_alert(&alert, ending).await?,
        }
        Ok(())
    }

    /// Whether its rule has an active alert for its subject already.
    fn has_twin(&self, alert: &Alert) -> bool {
        let is_same = |known: &&Arc<Alert>| known.rule_id == alert.rule_id && known.subject == alert.subject;
        let twin = self.core.cache().alerts.active_about(alert.monitor()).iter().find(is_same).cloned();
        twin.is_some_and(|twin| self.current_alert(&twin).is_some())
    }
}
