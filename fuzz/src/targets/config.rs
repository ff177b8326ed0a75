//! A settings file reads the same with any line ends and in UTF-16, and gives a tree of bounded size.

use fleetward_config::{Node, clean, decode, parse_duration};

use crate::files::fixture;

const MAX_DEPTH: usize = 16;

pub fn seeds() -> Vec<Vec<u8>> {
    let files = ["packaging/config/agent.yaml", "packaging/config/hub.yaml", "packaging/docker/scale-out.yaml"];
    let typed = "interval: 1m30s\na: &a [x, “y”]\nb: &b [*a, *a]\nc: &c {d: *b, e: *b}\nf: |\n\tg\n";
    files.map(fixture).into_iter().chain([typed.into()]).collect()
}

/// Also reads each value in the ways that settings are read.
fn count_nodes(node: &Node, depth: usize) -> usize {
    assert!(depth <= MAX_DEPTH);
    1 + match node {
        Node::Empty => 0,
        Node::Text(text) => {
            assert!(text.contains(clean(text)));
            if let Ok(duration) = parse_duration(text) {
                assert_eq!(parse_duration(&format!(" {} ", text.to_ascii_uppercase())).unwrap(), duration);
            }
            0
        }
        Node::List(items) => items.iter().map(|item| count_nodes(item, depth + 1)).sum(),
        Node::Map(entries) => entries.iter().map(|entry| count_nodes(&entry.value, depth + 1)).sum(),
    }
}

pub fn check(input: &[u8]) -> Option<()> {
    let Ok(text) = decode(input) else { return Some(()) };
    assert!(!text.contains('\r'));
    // After a byte-order mark, a NUL would make it look like UTF-32.
    if !text.starts_with('\0') {
        let from_windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        assert_eq!(decode(&from_windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap(), text);
    }
    let Ok(root) = Node::parse(&text) else { return Some(()) };
    assert!(count_nodes(&root, 0) <= 20_000 + 2 * text.len());
    if let Ok(entries) = root.known_entries(&["interval", "hub_url", "token_file", "state_dir", "harden"]) {
        assert_eq!(entries.len(), root.entries().unwrap().len());
    }
    Some(())
}
