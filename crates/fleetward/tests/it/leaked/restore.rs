//! A restore does not bring credentials back unnoticed.

use std::sync::Arc;

use fleetward_store::Location;
use fleetward_store::testing::TestDatabase;

use super::*;
use crate::identity::bound::Bound;

on_both_databases!(a_restore_ends_sessions_alerts_and_can_carry_later_revocations_over);

async fn a_restore_ends_sessions_alerts_and_can_carry_later_revocations_over(backend: Backend) {
    const NEW_PASSWORD: &str = "plum-ferry-91-oak";
    let hub = TestHub::on(backend).await;
    let (user_id, _) = hub.owner.user("leaver", "operator", json!({})).await;
    let (revoked_id, revoked) = hub.owner.api_token(json!({})).await;
    let (renewed_id, old_secret) = hub.owner.api_token(json!({})).await;
    let kept = hub.with_scopes(&["monitoring:read"]).await;
    let (_, registration) = hub.owner.registration_token(json!({})).await;
    let deleted = hub.enroll("deleted").await;
    let bound = Bound::enroll(&hub, "bound").await;
    let backup = hub.database.folder.path().join("backup.gz");
    succeeds(command_on(&hub.database).arg("backup").arg(&backup));

    let rotated = bound.rotated(&hub).await;
    hub.owner.post("/api/account/password", json!({ "current": PASSWORD, "new": NEW_PASSWORD })).await.expect(204);
    hub.owner.patch(&format!("/api/admin/users/{user_id}"), json!({ "status": "DISABLED" })).await.data();
    hub.owner.delete(&format!("/api/security/tokens/{revoked_id}")).await;
    let renewed = hub.owner.post(&format!("/api/security/credentials/{renewed_id}/renew"), json!({})).await.expect(200);
    hub.owner.register(&registration, "web").await.data();
    hub.owner.delete(&format!("/api/hosts/{}", deleted.id)).await.expect(204);
    hub.owner.post("/api/logout", json!({})).await.expect(204);

    let old_data = match &hub.database.location {
        Location::Postgres(url) => url.clone(),
        Location::Sqlite(_) => hub.database.folder.path().display().to_string(),
    };
    for carries_over in [false, true] {
        let database = TestDatabase::create(backend).await;
        let source = if carries_over { vec!["--revocations-from", &old_data] } else { Vec::new() };
        succeeds(command_on(&database).arg("restore").arg(&backup).args(source));
        let restored = TestHub::open(hub.setup.clone(), Arc::new(database), hub.clock.clone()).await;
        let url = restored.url();
        hub.owner.at(url).get("/api/me").await.expect(401);
        kept.at(url).get("/api/hosts").await.expect(200);

        let statuses = [
            restored.anonymous.try_log_in(OWNER, PASSWORD).await.status,
            restored.anonymous.try_log_in("leaver", PASSWORD).await.status,
            revoked.at(url).get("/api/hosts").await.status,
            old_secret.at(url).get("/api/hosts").await.status,
            restored.anonymous.register(&registration, "web").await.status,
            deleted.api.at(url).get("/api/agent/policy").await.status,
        ];
        assert_eq!(statuses, [if carries_over { 401 } else { 200 }; 6]);
        restored.bearer(&text(&renewed["token"])).get("/api/hosts").await.expect(if carries_over { 200 } else { 401 });
        if carries_over {
            rotated.report(&restored).await.expect(204);
            bound.report(&restored).await.expect_error(401, "TOKEN_RETIRED");
        }

        let restored = restored.restart().await;
        let owner = restored.anonymous.log_in(OWNER, if carries_over { NEW_PASSWORD } else { PASSWORD }).await;
        assert_eq!(owner.audited("hub.restored").await.len(), 1);
        let message = text(&owner.alerts_of("hub-restored").await[0]["message"]);
        assert!(message.contains(if carries_over { "were carried over" } else { "may work again" }), "{message}");
        assert_eq!(restored.hub.verify_audit_chain().await.unwrap().faults, []);
    }
}

#[tokio::test]
async fn revocations_from_the_wrong_place_restore_nothing() {
    let hub = TestHub::start().await;
    let other = TestHub::start().await;
    let backup = hub.database.folder.path().join("backup.gz");
    succeeds(command_on(&hub.database).arg("backup").arg(&backup));
    let target = TestDatabase::create(Backend::Sqlite).await;
    let sources = [
        (other.database.folder.path().to_owned(), "another hub"),
        (target.folder.path().join("missing"), "there is no database"),
        (backup.clone(), "--revocations-from"),
    ];
    for (source, cause) in sources {
        let error = fails(command_on(&target).arg("restore").arg(&backup).arg("--revocations-from").arg(source));
        assert!(error.contains(cause), "{error}");
        assert!(files_in(target.folder.path()).is_empty());
    }
}
