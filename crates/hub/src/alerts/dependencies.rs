//! Creating and deleting dependencies.

use fleetward_access::{MonitorId, Selector};
use fleetward_store::{AlertPolicy, Dependency};
use serde_json::json;

use super::Alerts;
use crate::caller::{Caller, Target, labels_within};
use crate::text::within;
use crate::{Error, Result};

const MAX_DEPENDENCIES: usize = 200;

#[non_exhaustive]
pub struct DependencyView {
    pub dependency: Dependency,
    pub parent_name: String,
}

fn audited(view: DependencyView) -> (DependencyView, Target, serde_json::Value) {
    let target = Target::new("dependency", &view.dependency.id, &view.parent_name);
    let details = json!(view.dependency);
    (view, target, details)
}

impl Alerts {
    /// `None` if the caller may not see it, or its parent was deleted.
    fn dependency_view(&self, caller: &Caller, dependency: &Dependency) -> Option<DependencyView> {
        let cache = self.core.cache();
        let parent = cache.monitor(dependency.parent).filter(|parent| caller.sees_monitor(*parent))?;
        let view = DependencyView { dependency: dependency.clone(), parent_name: parent.name().to_owned() };
        caller.selector().covers(&dependency.selector).then_some(view)
    }

    pub fn dependencies(&self, caller: &Caller) -> Vec<DependencyView> {
        self.alert_policy(caller).dependencies.iter().filter_map(|it| self.dependency_view(caller, it)).collect()
    }

    pub async fn create_dependency(
        &self,
        caller: &Caller,
        parent: MonitorId,
        selector: Selector,
    ) -> Result<DependencyView> {
        let selector = Selector(labels_within(caller, &selector.0)?);
        let dependency = Dependency { id: uuid::Uuid::new_v4().to_string(), parent, selector };
        let view = self.dependency_view(caller, &dependency).ok_or_else(|| Error::invalid("no such host or check"))?;
        self.edit_alert_policy(caller, "dependency.created", |policy| {
            if policy.dependencies.len() >= MAX_DEPENDENCIES {
                policy.dependencies.retain(|it| self.core.cache().monitor(it.parent).is_some());
            }
            within("the number of dependencies", policy.dependencies.len() + 1, 0..=MAX_DEPENDENCIES)?;
            policy.dependencies.push(dependency);
            Ok(audited(view))
        })
        .await
    }

    pub async fn delete_dependency(&self, caller: &Caller, id: &str) -> Result<()> {
        let delete = |policy: &mut AlertPolicy| {
            let view =
                policy.dependencies.iter().find(|it| it.id == id).and_then(|it| self.dependency_view(caller, it));
            let view = view.ok_or_else(|| Error::not_found("NOT_FOUND", "no such dependency"))?;
            policy.dependencies.retain(|it| it.id != id);
            Ok(audited(view))
        };
        self.edit_alert_policy(caller, "dependency.deleted", delete).await.map(drop)
    }
}
