//! A mock hub that hands out commands and takes their live output.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::Value;

use super::{Hub, Reply, Seen, eventually};

pub struct Commands {
    pub hub: Hub,
    waiting: Arc<Mutex<VecDeque<Value>>>,
    /// By the path of a command's output. The others get 204.
    statuses: Arc<Mutex<HashMap<String, u16>>>,
}

fn output_path(id: &str) -> String {
    format!("/v1/agent/commands/{id}/output")
}

impl Commands {
    pub fn start() -> Self {
        let commands = Self { hub: Hub::start(), waiting: Arc::default(), statuses: Arc::default() };
        let waiting = Arc::clone(&commands.waiting);
        let statuses = Arc::clone(&commands.statuses);
        commands.hub.respond(move |seen| {
            if seen.path.ends_with("/output") {
                return Some(Reply::bytes(statuses.lock().get(&seen.path).copied().unwrap_or(204), ""));
            }
            seen.path.ends_with("wait=25").then(|| Reply::data(waiting.lock().pop_front().into_iter().collect()))
        });
        commands
    }

    pub fn send(&self, id: &str, mut command: Value) {
        command["id"] = id.into();
        self.waiting.lock().push_back(command);
    }

    pub fn respond_to_output(&self, id: &str, status: u16) {
        self.statuses.lock().insert(output_path(id), status);
    }

    pub fn pieces(&self, id: &str) -> Vec<Seen> {
        self.hub.seen(|seen| seen.path == output_path(id))
    }

    /// All that was accepted.
    pub fn text(&self, id: &str) -> String {
        let pieces = self.pieces(id);
        pieces.iter().filter(|seen| seen.status == 204).map(|seen| seen.body["text"].as_str().unwrap()).collect()
    }

    #[track_caller]
    pub fn wait_for_text(&self, id: &str, part: &str) -> String {
        eventually(&format!("{part:?} in the output"), || Some(self.text(id)).filter(|text| text.contains(part)))
    }

    #[track_caller]
    pub fn result(&self, id: &str) -> Value {
        self.hub.wait_for(1, |seen| seen.path == format!("/api/agents/7/commands/{id}/result")).remove(0).body
    }
}
