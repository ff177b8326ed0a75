//! The readings of the hub's own machine.

use super::*;

#[tokio::test]
#[ignore = "needs Debian"]
async fn the_hub_watches_its_own_packages_unless_that_is_turned_off() {
    for (setting, is_watched) in [("true", true), ("false", false)] {
        let folder = tempfile::tempdir().unwrap();
        let hub = RealHub::start(folder.path(), |hub| {
            hub.env_remove("FLEETWARD_NO_LOCAL_AGENT").env("FLEETWARD_PACKAGE_UPDATES", setting)
        })
        .await;
        let has_reported = |host: &Value| host["status"] == "online";
        let host = eventually("a report", async || Some(hub.owner.host(1).await).filter(has_reported)).await;
        assert_eq!(host.to_string().contains("reboot_required"), is_watched, "{host}");
    }
}
