//! An Adaptive Card for a Microsoft Teams workflow. Its URL is the secret.

use fleetward_store::AlertLevel;
use serde_json::Value;

use super::prelude::*;

/// Of the text's blocks, as JSON. The whole message stays under Teams' 28 KB even in UTF-16.
const MAX_BLOCKS_BYTES: usize = 12_000;

pub(crate) struct Teams {
    url: String,
}

/// A `TextRun`, unlike a `TextBlock`, is not Markdown.
fn block(text: &str) -> Value {
    // A zero-width space keeps the card's own functions, such as {{DATE(…)}}, from running.
    let text = text.replace('{', "{\u{200b}");
    json!({ "type": "RichTextBlock", "spacing": "none", "inlines": [{ "type": "TextRun", "text": text }] })
}

/// One for each line, because clients differ on line breaks within a run.
fn blocks(text: &str) -> Vec<Value> {
    let mut blocks = Vec::new();
    for paragraph in text.split("\n\n") {
        let first = blocks.len();
        blocks.extend(paragraph.lines().filter(|line| !line.is_empty()).map(block));
        if let Some(block) = blocks.get_mut(first) {
            block["spacing"] = json!("default");
        }
    }
    blocks
}

impl Kind for Teams {
    const FORM: ChannelForm = ChannelForm::new(
        "Microsoft Teams",
        "https://example.api.powerplatform.com/…",
        "The URL of a workflow with the trigger \"When a Teams webhook request is received\".",
    );

    fn parse(destination: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url: destination.url })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let mut title = block(&message.title());
        title["inlines"][0]["weight"] = json!("bolder");
        title["inlines"][0]["color"] = json!(match message.level() {
            Some(AlertLevel::Critical) => "attention",
            Some(AlertLevel::Warning) => "warning",
            None if message.has_only_recoveries() => "good",
            None => "default",
        });
        let fitted = message.text(MAX_BLOCKS_BYTES, |text| Value::from(blocks(text)).to_string());
        let mut body: Vec<Value> = serde_json::from_str(&fitted).unwrap_or_default();
        body.insert(0, title);
        let card = json!({
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "type": "AdaptiveCard",
            "version": "1.2",
            "body": body,
            "actions": [{ "type": "Action.OpenUrl", "title": "Open in Fleetward", "url": message.link() }],
        });
        let attachment =
            json!({ "contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": null, "content": card });
        Post::json(&self.url, &json!({ "type": "message", "attachments": [attachment] })).deliver(client)
    }
}
