//! A Mattermost incoming webhook. Its URL is the secret.

use super::prelude::*;

/// Servers take from 4,000 to 16,383 characters in a post, depending on their age.
const MAX_TEXT_BYTES: usize = 4000;

pub(crate) struct Mattermost {
    url: String,
}

/// Markdown cannot be turned off, and an escaped `@channel` still notifies. Only code is free of both.
fn as_code(line: &str) -> String {
    let harmless = |c: char| match c {
        '`' => '\'',
        // The server rewrites Slack's <!channel> and <url|text> before it parses the Markdown.
        '<' => '‹',
        c if c.is_control() => ' ',
        c => c,
    };
    format!("`{}`", line.chars().map(harmless).collect::<String>())
}

impl Kind for Mattermost {
    const FORM: ChannelForm = ChannelForm::new(
        "Mattermost",
        "https://mattermost.example.com/hooks/…",
        "The URL of a Mattermost incoming webhook.",
    );

    fn parse(destination: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url: destination.url })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let is_page = |path: &str| path.chars().all(|c| c.is_ascii_alphanumeric() || "/-".contains(c));
        let escape_line = |line: &str| {
            let is_link = line.strip_prefix(&message.hub_url).is_some_and(is_page);
            if is_link || line.is_empty() { line.to_owned() } else { as_code(line) }
        };
        let escape = |text: &str| text.lines().map(escape_line).collect::<Vec<_>>().join("\n");
        Post::json(&self.url, &json!({ "text": message.titled_text(MAX_TEXT_BYTES, escape) })).deliver(client)
    }
}
