//! Users and accounts.

use crate::support::*;

const USERS: &str = "/api/admin/users";

#[tokio::test]
async fn the_last_owner_stays_an_owner() {
    let hub = TestHub::start().await;
    let path = format!("{USERS}/{}", text(&hub.owner.get("/api/me").await.expect(200)["id"]));
    hub.owner.user("narrow", "owner", json!({ "env": "dev" })).await;
    hub.owner.other_account("outsider").await;
    for change in [json!({ "role": "operator" }), json!({ "status": "DISABLED" }), json!({ "selector": { "a": "b" } })]
    {
        hub.owner.patch(&path, change).await.expect_error(409, "LAST_OWNER_REQUIRED");
    }
    hub.owner.user("second", "owner", json!({})).await;
    hub.owner.patch(&path, json!({ "role": "viewer" })).await.data();
    hub.owner.get(USERS).await.expect_error(403, "an owner's session");
}

#[tokio::test]
async fn disabling_or_resetting_a_user_ends_their_sessions_for_good() {
    let hub = TestHub::start().await;
    let (id, session) = hub.owner.user("ops@example.test", "operator", json!({})).await;
    let issued = session.enroll("web", json!({})).await;
    let set_status = async |change| hub.owner.patch(&format!("{USERS}/{id}"), change).await.data();
    set_status(json!({ "status": "DISABLED" })).await;
    hub.anonymous.post("/api/login", json!({ "username": "ops@example.test", "password": PASSWORD })).await.expect(401);
    issued.report(json!({})).await.expect(204);
    set_status(json!({ "status": "ACTIVE", "revokeAgents": true })).await;
    session.get("/api/me").await.expect(401);
    issued.report(json!({})).await.expect(401);

    let session = hub.anonymous.log_in("ops@example.test", PASSWORD).await;
    hub.owner.post(&format!("{USERS}/{id}/reset-password"), json!({ "password": "a brand new password" })).await.data();
    session.get("/api/me").await.expect(401);
    hub.anonymous.log_in("ops@example.test", "a brand new password").await;
}

#[tokio::test]
async fn an_owners_session_cannot_set_its_own_password_without_the_current_one() {
    let hub = TestHub::start().await;
    let path = format!("{USERS}/{}/reset-password", text(&hub.owner.get("/api/me").await.expect(200)["id"]));
    hub.owner.post(&path, json!({ "password": "a thief's password" })).await.expect_error(403, "needs the current one");
    hub.anonymous.log_in(OWNER, PASSWORD).await;
}

#[tokio::test]
async fn a_bad_user_is_refused_and_no_response_holds_a_hash() {
    let hub = TestHub::start().await;
    for (change, status, naming) in [
        (json!({ "username": "ADMIN" }), 409, "USER_ALREADY_EXISTS"),
        (json!({ "username": "a b" }), 400, "username"),
        (json!({ "password": "elevenchars" }), 400, "12 characters"),
        (json!({ "role": "root" }), 400, "role"),
        (json!({ "selecter": {} }), 400, "selecter"),
    ] {
        let mut fields = json!({ "username": "new", "password": PASSWORD });
        fields.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        hub.owner.post(USERS, fields).await.expect_error(status, naming);
    }
    let account = json!({ "name": "half", "owner": { "username": OWNER, "password": PASSWORD } });
    hub.owner.post("/v1/accounts", account).await.expect(409);
    assert_eq!(column(&hub.owner.get("/v1/accounts").await.expect(200)["items"], "name"), json!(["Default"]));
    let listed = hub.owner.get(USERS).await;
    assert!(listed.body["pagination"]["total"] == 1 && !listed.text.contains("argon2"));
}
