//! Text on its way to the hub, between the thread that reads it and the one that sends it. Its size is bounded.

use std::time::Duration;

use parking_lot::{Condvar, Mutex};

const MAX_BYTES: usize = 1 << 20;
const MAX_PIECE_BYTES: usize = 64 << 10;

#[derive(Default)]
pub struct Backlog {
    state: Mutex<State>,
    closed: Condvar,
}

#[derive(Default)]
struct State {
    text: String,
    /// They came before `text`.
    dropped_lines: usize,
    is_closed: bool,
}

#[derive(Default)]
pub struct Piece {
    pub text: String,
    /// The lines that it holds, and those that it says were dropped.
    lines: usize,
}

fn count_lines(text: &str) -> usize {
    text.bytes().filter(|&byte| byte == b'\n').count()
}

/// The length of the whole lines within `limit`, or of the start of a line that is longer.
fn whole_lines(text: &str, limit: usize) -> usize {
    let limit = text.floor_char_boundary(limit);
    text[..limit].rfind('\n').map_or(limit, |place| place + 1)
}

impl Backlog {
    /// Never waits for the hub: the oldest lines make room. Returns false once it is closed.
    pub fn push(&self, lines: &str) -> bool {
        let mut state = self.state.lock();
        if state.is_closed {
            return false;
        }
        state.text.push_str(lines);
        if state.text.len() > MAX_BYTES {
            let length = whole_lines(&state.text, state.text.len() - MAX_BYTES / 2);
            state.dropped_lines += count_lines(&state.text[..length]);
            state.text.drain(..length);
        }
        true
    }

    /// Either side may close it. What it holds can still be taken.
    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.closed.notify_all();
    }

    /// Returns whether it is closed.
    pub fn wait_for_close(&self, timeout: Duration) -> bool {
        let mut state = self.state.lock();
        self.closed.wait_while_for(&mut state, |state| !state.is_closed, timeout);
        state.is_closed
    }

    /// As much as one request may hold.
    pub fn take(&self) -> Piece {
        let mut state = self.state.lock();
        let mut piece = Piece { text: String::new(), lines: std::mem::take(&mut state.dropped_lines) };
        if piece.lines > 0 {
            piece.text = format!("[{} lines dropped: the hub did not keep up with the log]\n", piece.lines);
        }
        let length = whole_lines(&state.text, MAX_PIECE_BYTES - piece.text.len());
        piece.lines += count_lines(&state.text[..length]);
        piece.text.push_str(state.text.drain(..length).as_str());
        piece
    }

    /// The next piece says that these lines are missing.
    pub fn count_as_dropped(&self, piece: &Piece) {
        self.state.lock().dropped_lines += piece.lines;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_is_either_sent_in_order_or_counted_as_dropped() {
        const LINES: usize = 300_000;
        let backlog = Backlog::default();
        (0..LINES).for_each(|number| assert!(backlog.push(&format!("é{number}\n"))));
        backlog.count_as_dropped(&backlog.take());
        let pieces: Vec<String> =
            std::iter::from_fn(|| Some(backlog.take().text).filter(|it| !it.is_empty())).collect();
        assert!(pieces.iter().all(|piece| piece.len() <= MAX_PIECE_BYTES && piece.ends_with('\n')));
        let text = pieces.concat();
        let (notice, rest) = text.split_once('\n').unwrap();
        let dropped: usize = notice[1..].split(' ').next().unwrap().parse().unwrap();
        assert!(rest.len() <= MAX_BYTES && rest.lines().eq((dropped..LINES).map(|number| format!("é{number}"))));
    }
}
