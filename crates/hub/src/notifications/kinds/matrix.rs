//! An unencrypted text message to a Matrix room.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::prelude::*;

/// An event may have 65,536 bytes, with its JSON escapes and what the homeserver adds.
const MAX_TEXT_BYTES: usize = 16_000;

pub(crate) struct Matrix {
    homeserver: Url,
    access_token: String,
    room_id: String,
}

impl Kind for Matrix {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Access token", required: true }),
        fields: &[ChannelField {
            name: ChannelFieldName::ChatId,
            label: "Room ID",
            hint: Some("It starts with ! and is in the room's advanced settings. The token's user must have joined."),
            required: true,
        }],
        ..ChannelForm::new("Matrix", "https://matrix.example.com", "The URL of your homeserver.")
    };

    fn check_secret(secret: Option<&str>) -> Result<()> {
        check_key("secret", secret, "an access token")
    }

    fn check_addressing(addressing: &Addressing) -> Result<()> {
        // Newer rooms have no server name in their id.
        if !addressing.chat_id.as_deref().is_some_and(|id| id.len() > 1 && id.starts_with('!')) {
            return Err(Error::invalid("chat_id must be a room ID such as !abc:example.com, not an alias"));
        }
        Ok(())
    }

    fn parse(destination: Destination, addressing: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self {
            homeserver: destination.parsed_url()?,
            access_token: destination.secret.unwrap_or_default(),
            room_id: addressing.chat_id.clone().unwrap_or_default(),
        })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let room = utf8_percent_encode(&self.room_id, NON_ALPHANUMERIC);
        // The homeserver drops a repeat that has the same transaction id.
        let path = format!("_matrix/client/v3/rooms/{room}/send/m.room.message/{}", message.id());
        let text = message.titled_text(MAX_TEXT_BYTES, str::to_owned);
        // Without `m.mentions`, older homeservers look for @room and for names in the text.
        let body = json!({ "msgtype": "m.text", "body": text, "m.mentions": {} });
        let mut request = Post::json(&below(&self.homeserver, &path), &body);
        request.headers.push(("authorization", format!("Bearer {}", self.access_token)));
        let response = request.send_as("PUT", client)?;
        let body = response.json();
        if !response.status.is_success() {
            return Err(rejection(&response, body["retry_after_ms"].as_f64().map(|millis| millis / 1000.0)));
        }
        if !body["event_id"].is_string() {
            return Err("it returned no event id, so the URL is not a homeserver's".into());
        }
        Ok(Delivered::default())
    }
}
