//! How a request finds its route.

use crate::support::*;

#[tokio::test]
async fn head_is_answered_as_get_and_a_wrong_method_names_the_right_ones() {
    let hub = TestHub::start().await;
    let send = async |method, path| hub.owner.try_send(method, path, Vec::new()).await.unwrap();
    let head = send("HEAD", "/api/hosts").await;
    let get = send("GET", "/api/hosts").await;
    assert_eq!((head.status, head.header("content-length")), (200, get.header("content-length")));

    let wrong = send("PUT", "/api/hosts").await;
    assert_eq!((wrong.status, wrong.header("allow")), (405, "GET,HEAD,POST"));
}

#[tokio::test]
async fn path_parameters_are_percent_decoded() {
    let hub = TestHub::start().await;
    assert_eq!(hub.enroll("web").await.id.to_string(), "1");
    hub.owner.get("/v1/hosts/%31").await.expect(200);
    let error = hub.owner.get("/v1/hosts/%ff").await.expect(400);
    assert!(error.to_string().contains("id: it is not UTF-8"), "{error}");
}
