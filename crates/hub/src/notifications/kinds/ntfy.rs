//! A message to an ntfy topic.

use fleetward_store::AlertLevel;
use url::Url;

use super::prelude::*;

const MAX_TEXT_BYTES: usize = 4095;

pub(crate) struct Ntfy {
    topic_url: Url,
    access_token: Option<String>,
}

impl Kind for Ntfy {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Access token", required: false }),
        ..ChannelForm::new("ntfy", "https://ntfy.sh/your-topic", "Include the topic.")
    };

    fn check_url(url: &Url) -> Result<()> {
        if url.path() == "/" {
            return Err(Error::invalid(format!("url must name a topic, as in {}", Self::FORM.url_example)));
        }
        Ok(())
    }

    fn check_secret(secret: Option<&str>) -> Result<()> {
        if secret.is_none_or(str::is_ascii) { Ok(()) } else { Err(Error::invalid("secret must be an access token")) }
    }

    fn parse(destination: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { topic_url: destination.parsed_url()?, access_token: destination.secret })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let (priority, tags) = match message.level() {
            Some(AlertLevel::Critical) => ("high", "rotating_light"),
            Some(AlertLevel::Warning) => ("default", "warning"),
            None if message.has_only_recoveries() => ("default", "white_check_mark"),
            None => ("default", "grey_question"),
        };
        // As parameters, because a header cannot carry every character of a title.
        let mut url = self.topic_url.clone();
        url.query_pairs_mut()
            .append_pair("title", &message.title())
            .append_pair("priority", priority)
            .append_pair("tags", tags)
            .append_pair("click", &message.link());
        let headers = self.access_token.iter().map(|token| ("authorization", format!("Bearer {token}"))).collect();
        Post { url: url.into(), headers, body: message.text(MAX_TEXT_BYTES, str::to_owned) }.deliver(client)
    }
}
