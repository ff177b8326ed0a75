//! A Discord channel's webhook. Its URL is the secret.

use super::prelude::*;

const MAX_TEXT_BYTES: usize = 2000;
const SUPPRESS_EMBEDS: u32 = 1 << 2;

pub(crate) struct Discord {
    url: String,
}

impl Kind for Discord {
    const FORM: ChannelForm =
        ChannelForm::new("Discord", "https://discord.com/api/webhooks/…", "The webhook URL of a Discord channel.");

    fn parse(destination: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url: destination.url })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let escape_line = |line: &str| {
            let is_markup = |c: char| "\\*_~`|[]<>#".contains(c) && !line.starts_with(&message.hub_url);
            line.chars().flat_map(|c| is_markup(c).then_some('\\').into_iter().chain([c])).collect::<String>()
        };
        let content = message.titled_text(MAX_TEXT_BYTES, |text| text.split_inclusive('\n').map(escape_line).collect());
        let body = json!({ "content": content, "allowed_mentions": { "parse": [] }, "flags": SUPPRESS_EMBEDS });
        Post::json(&self.url, &body).deliver(client)
    }
}
