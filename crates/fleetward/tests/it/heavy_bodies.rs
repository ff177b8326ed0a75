//! A credential has only a few heavy bodies under way, however small they are as sent.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

#[tokio::test]
async fn long_and_dense_bodies_wait_for_a_place_and_light_ones_do_not() {
    let folder = tempfile::tempdir().unwrap();
    let hub = RealHub::start(folder.path(), |command| command).await;
    let agent = hub.owner.enroll("busy", json!({})).await;
    let head = format!(
        "POST /api/ingest HTTP/1.1\r\nHost: hub\r\nAuthorization: Bearer {}\r\n\
         Expect: 100-continue\r\nContent-Length: 100000\r\n\r\n",
        agent.token
    );
    let mut holders = Vec::new();
    for _ in 0..4 {
        let mut holder = TcpStream::connect(hub.address()).await.unwrap();
        holder.write_all(head.as_bytes()).await.unwrap();
        // The hub asks for the body once it has a place.
        holder.read_exact(&mut [0; 12]).await.unwrap();
        holders.push(holder);
    }

    let packed = agent.api.with("content-encoding", "gzip");
    let long = "{}".to_owned() + &" ".repeat(100_000);
    let dense = json!({ "disks": vec![json!({}); 1500] }).to_string();
    let heavy = [(&packed, gzip(&long)), (&packed, gzip(&dense)), (&agent.api, dense.into_bytes())];
    let heavy = heavy.map(|(api, body)| tokio::spawn(api.try_send("POST", "/api/ingest", body)));
    packed.send("POST", "/api/ingest", gzip(r#"{"cpu_pct":1}"#)).await.expect(204);
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert!(heavy.iter().all(|request| !request.is_finished()));

    drop(holders);
    for request in heavy {
        request.await.unwrap().unwrap().expect(204);
    }
}
