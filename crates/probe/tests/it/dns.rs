//! DNS checks.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, UdpSocket};
use std::thread;

use serde_json::{Value, json};
use simple_dns::rdata::{MX, RData, TXT};
use simple_dns::{CLASS, Name, Packet, PacketFlag, RCODE, ResourceRecord};

use crate::support::*;

pub fn respond(query: &[u8]) -> Packet<'_> {
    let mut reply = Packet::parse(query).unwrap().into_reply();
    let name = reply.questions[0].qname.clone();
    let records = match name.to_string().as_str() {
        "site.test" => vec![
            RData::A(Ipv4Addr::new(192, 0, 2, 7).into()),
            RData::MX(MX { preference: 10, exchange: Name::new_unchecked("Mail.test") }),
            RData::TXT(TXT::new().with_string("v=spf1 ").unwrap().with_string("-all").unwrap()),
        ],
        "7.2.0.192.in-addr.arpa" => vec![RData::PTR(Name::new_unchecked("site.test").into())],
        _ => Vec::new(),
    };
    if records.is_empty() {
        *reply.rcode_mut() = RCODE::NameError;
    }
    reply.answers = records.into_iter().map(|data| ResourceRecord::new(name.clone(), CLASS::IN, 60, data)).collect();
    reply
}

/// `adjust` is told how many queries came before.
fn serve_udp(port: u16, adjust: impl Fn(usize, &mut Packet<'_>) + Send + 'static) -> String {
    let socket = UdpSocket::bind(("127.0.0.1", port)).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    thread::spawn(move || {
        let mut query = [0; 512];
        for count in 0.. {
            let (length, client) = socket.recv_from(&mut query).unwrap();
            let mut reply = respond(&query[..length]);
            adjust(count, &mut reply);
            socket.send_to(&reply.build_bytes_vec_compressed().unwrap(), client).unwrap();
        }
    });
    address
}

fn ask(server: &str, name: &str, mut options: Value) -> String {
    options["dns_server"] = server.into();
    verdict(&run("dns", name, options)).to_owned()
}

#[test]
fn the_expected_answer_must_be_among_the_records() {
    let server = serve_udp(0, |_, _| {});
    for (name, record_type, answer, expected) in [
        ("Site.test.", "A", Some("192.0.2.7"), "Passed"),
        ("site.test", "MX", Some("MAIL.test."), "Passed"),
        ("site.test", "MX", Some("10  mail.test"), "Passed"),
        ("site.test", "TXT", Some("\"v=spf1 -all\""), "Passed"),
        ("192.0.2.7", "PTR", Some("site.test"), "Passed"),
        ("site.test", "A", Some("192.0.2.8"), "No A record has the expected value"),
        ("site.test", "AAAA", None, "The name has no AAAA record"),
        ("other.test", "A", None, "The name does not exist (NXDOMAIN)"),
    ] {
        assert_eq!(ask(&server, name, json!({ "record_type": record_type, "expected_answer": answer })), expected);
    }
}

#[test]
fn a_response_to_another_query_is_ignored_and_the_query_is_sent_again() {
    let wrong_id_once = serve_udp(0, |count, reply| {
        if count == 0 {
            reply.set_id(!reply.id());
            reply.answers.clear();
        }
    });
    assert_eq!(ask(&wrong_id_once, "site.test", json!({})), "Passed");
    let wrong_question = serve_udp(0, |_, reply| reply.questions[0].qname = Name::new_unchecked("else.test"));
    assert_eq!(ask(&wrong_question, "site.test", json!({})), "No response within 2 s");
}

#[test]
fn a_truncated_response_is_fetched_over_tcp() {
    let port = serve(|mut stream| {
        let mut query = [0; 512];
        let length = stream.read(&mut query).unwrap();
        let reply = respond(&query[2..length]).build_bytes_vec().unwrap();
        stream.write_all(&(reply.len() as u16).to_be_bytes()).unwrap();
        stream.write_all(&reply).unwrap();
    });
    let server = serve_udp(port, |_, reply| {
        reply.answers.clear();
        reply.set_flags(PacketFlag::TRUNCATION);
    });
    assert_eq!(ask(&server, "site.test", json!({})), "Passed");
}
