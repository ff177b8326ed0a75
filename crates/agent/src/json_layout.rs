//! Lays JSON out for reading. `serde_json` can, but would add a second copy of the code that writes a report.

/// Takes JSON with no space between its tokens.
pub fn indented(json: &str) -> String {
    let mut text = String::new();
    let mut depth = 0;
    let mut is_in_string = false;
    let mut characters = json.chars().peekable();
    let new_line = |depth: usize| format!("\n{}", "  ".repeat(depth));
    while let Some(character) = characters.next() {
        if !is_in_string && matches!(character, '}' | ']') {
            depth -= 1;
            text += &new_line(depth);
        }
        text.push(character);
        match character {
            '"' => is_in_string = !is_in_string,
            '\\' => text.extend(characters.next()),
            _ if is_in_string => {}
            '{' | '[' if matches!(characters.peek(), Some('}' | ']')) => text.extend(characters.next()),
            '{' | '[' => {
                depth += 1;
                text += &new_line(depth);
            }
            ',' => text += &new_line(depth),
            ':' => text.push(' '),
            _ => {}
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    proptest::proptest! {
        #[test]
        fn it_agrees_with_serde_json(text in r#"[a"\\{}\[\],:\n é]{0,12}"#) {
            let value = json!({ &text: [1.5, [], {}, { "b": text }], "c": null });
            proptest::prop_assert_eq!(super::indented(&value.to_string()), format!("{value:#}"));
        }
    }
}
