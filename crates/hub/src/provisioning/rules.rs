//! The document's alert rules. A document may choose their ids, which channels refer to.

use fleetward_store::{AlertPolicy, AlertRule, Routing};
use serde_json::json;

use super::fields::{Fields, fields_of};
use super::matching::{Desired, Matcher, at};
use super::plan::ConfigSection::Rules;
use super::{Applying, Provisioning};
use crate::alerts::{MAX_RULES, RuleEdit, RuleExtras, rule_target};
use crate::cache::AlertUpdate;
use crate::caller::Caller;
use crate::text::within;
use crate::trail::with_difference;
use crate::{Error, Result};

const MAX_ID_BYTES: usize = 64;

type DesiredRule = Desired<(RuleEdit, RuleExtras)>;

/// A stored rule may be from before a default was filled in.
fn normalized(rule: &AlertRule) -> AlertRule {
    RuleEdit::default().applied_to(rule).unwrap_or_else(|_| rule.clone())
}

fn rule_fields(rule: &AlertRule) -> Fields {
    let mut fields = fields_of([json!(normalized(rule))]);
    fields.retain(|name, value| !(name == "enabled" && *value == true));
    fields
}

fn check_new_id(id: &str) -> Result<()> {
    let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if id.is_empty() || id.len() > MAX_ID_BYTES || !is_plain || id == Routing::SECURITY {
        return Err(Error::invalid(format!("id must be 1 to {MAX_ID_BYTES} of A-Z a-z 0-9 - _, and not \"security\"")));
    }
    Ok(())
}

impl Provisioning {
    pub(super) fn export_rules(&self, caller: &Caller) -> Vec<Fields> {
        self.core.cache().alerts.policy(caller.account_id).rules.iter().map(rule_fields).collect()
    }
}

impl Applying<'_> {
    /// Returns the policy as it will be.
    pub(super) fn apply_rules(&mut self, desired: Option<Vec<DesiredRule>>) -> Result<AlertPolicy> {
        let stored = self.hub.core.cache().alerts.policy(self.caller.account_id);
        let mut policy = AlertPolicy::clone(&stored);
        let Some(desired) = desired else { return Ok(policy) };
        let mut matcher = Matcher::new(policy.rules.clone(), |rule| (rule.id.clone(), rule.name.clone()), &desired);
        within("the number of rules", desired.len(), 0..=MAX_RULES)?;
        for (index, item) in desired.into_iter().enumerate() {
            self.apply_rule(&mut policy, &mut matcher, item).map_err(at(Rules, index))?;
        }
        for rule in matcher.rest().filter(|_| self.prunes).collect::<Vec<_>>() {
            policy.rules.retain(|kept| kept.id != rule.id);
            self.change.audit("alert_rule.deleted", rule_target(&rule), json!(rule));
            self.plan_change(Rules, &rule.name, None, None);
        }
        within("the number of rules", policy.rules.len(), 0..=MAX_RULES)?;
        if policy != *stored {
            self.change.save(AlertUpdate::Policy(policy.clone()));
        }
        Ok(policy)
    }

    fn apply_rule(
        &mut self,
        policy: &mut AlertPolicy,
        matcher: &mut Matcher<AlertRule>,
        item: DesiredRule,
    ) -> Result<()> {
        let Desired { id, fields: (edit, extras) } = item;
        let mut rule = edit.into_new_rule(extras)?;
        let Some(old) = matcher.take(id.as_deref(), &rule.name)? else {
            rule.id = id.unwrap_or(rule.id);
            check_new_id(&rule.id)?;
            self.change.audit("alert_rule.created", rule_target(&rule), json!(rule));
            self.plan_change(Rules, &rule.name, None, Some(rule_fields(&rule))).fields.retain(|it| it.field != "id");
            policy.rules.push(rule);
            return Ok(());
        };
        rule.id = old.id.clone();
        // Its active alerts would come to mean something else.
        if (rule.kind, rule.metric, rule.direction) != (old.kind, old.metric, old.direction) {
            return Err(Error::invalid("type, metric and direction cannot be changed: use another id and name"));
        }
        if rule != normalized(&old) {
            let details = with_difference(json!(rule), &json!(old), &json!(rule));
            self.change.audit("alert_rule.updated", rule_target(&rule), details);
            self.plan_change(Rules, &rule.name, Some(rule_fields(&old)), Some(rule_fields(&rule)));
            policy.rules.iter_mut().filter(|it| it.id == old.id).for_each(|it| *it = rule.clone());
        }
        Ok(())
    }
}
