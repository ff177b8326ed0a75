//! The network between agents and a test hub: one steady address, and a script that says what gets through.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use fleetward_wire::link::LinkMessage;

use crate::support::TestHub;

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Answered,
    RequestLost,
    ResponseLost,
}

/// It may also change the request, which has a character for each byte.
type Script = Box<dyn FnMut(&mut String) -> Fate + Send>;

#[derive(Clone)]
pub struct Relay {
    pub url: String,
    hub: Arc<Mutex<String>>,
    script: Arc<Mutex<Script>>,
}

fn bytes_of(request: &str) -> Vec<u8> {
    request.chars().map(|character| character as u8).collect()
}

/// `None` unless the request is a report on a link.
pub fn link_message_in(request: &str) -> Option<LinkMessage> {
    LinkMessage::parse(&bytes_of(request.split_once("\r\n\r\n")?.1))
}

impl Relay {
    pub fn to(hub: &TestHub) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let relay = Self { url, hub: Arc::default(), script: Arc::new(Mutex::new(Box::new(|_| Fate::Answered))) };
        relay.point_at(hub);
        let serving = relay.clone();
        std::thread::spawn(move || listener.incoming().flatten().for_each(|stream| drop(serving.serve(stream))));
        relay
    }

    pub fn point_at(&self, hub: &TestHub) {
        *self.hub.lock().unwrap() = hub.url().trim_start_matches("http://").to_owned();
    }

    pub fn follow(&self, script: impl FnMut(&mut String) -> Fate + Send + 'static) {
        *self.script.lock().unwrap() = Box::new(script);
    }

    /// Sends a request to the hub, and gives the whole response.
    pub fn forward(&self, request: &str) -> std::io::Result<Vec<u8>> {
        let mut hub = TcpStream::connect(&*self.hub.lock().unwrap())?;
        let mut response = Vec::new();
        hub.write_all(&bytes_of(&request.replacen("\r\n", "\r\nconnection: close\r\n", 1)))?;
        hub.read_to_end(&mut response)?;
        Ok(response)
    }

    fn serve(&self, stream: TcpStream) -> std::io::Result<()> {
        let mut agent = BufReader::new(stream);
        let mut request = String::new();
        while agent.read_line(&mut request)? > 2 {}
        let length = request.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        agent.read_exact(&mut body)?;

        if !request.ends_with("\r\n\r\n") {
            return Ok(());
        }
        request.extend(body.into_iter().map(char::from));
        let fate = (*self.script.lock().unwrap())(&mut request);
        match fate {
            Fate::Answered => agent.get_mut().write_all(&self.forward(&request)?),
            Fate::ResponseLost => self.forward(&request).map(drop),
            Fate::RequestLost => Ok(()),
        }
    }
}
