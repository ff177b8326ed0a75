//! The kinds of channel. Each is one file here that implements [`Kind`], and one line in the store's
//! [`fleetward_store::with_channel_kinds`], from which its module and its variant of [`Sender`] are made.

use fleetward_store::{Addressing, ChannelKind};
use url::Url;

use super::destination::Destination;
use super::form::ChannelForm;
use super::wording::Message;
use super::{Client, Delivered, Undelivered};
use crate::Result;

/// The checks run when a channel is saved, after those that follow from its form. They do not run when it sends, so
/// a stricter check never stops a stored channel.
trait Kind: Sized {
    const FORM: ChannelForm;
    const SCHEMES: &[&str] = &["http", "https"];

    fn check_url(_url: &Url) -> Result<()> {
        Ok(())
    }

    fn check_secret(_secret: Option<&str>) -> Result<()> {
        Ok(())
    }

    fn check_addressing(_addressing: &Addressing) -> Result<()> {
        Ok(())
    }

    /// From a stored channel.
    fn parse(destination: Destination, addressing: &Addressing) -> Result<Self, Undelivered>;

    /// It may block.
    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered>;
}

/// What is known of a kind before there is a channel.
pub(super) struct Definition {
    pub form: ChannelForm,
    pub schemes: &'static [&'static str],
    pub check_url: fn(&Url) -> Result<()>,
    pub check_secret: fn(Option<&str>) -> Result<()>,
    pub check_addressing: fn(&Addressing) -> Result<()>,
}

impl Definition {
    fn new<K: Kind>() -> Self {
        Self {
            form: K::FORM,
            schemes: K::SCHEMES,
            check_url: K::check_url,
            check_secret: K::check_secret,
            check_addressing: K::check_addressing,
        }
    }
}

macro_rules! declare_kinds {
    ($($kind:ident = $name:literal in $module:ident,)+) => {
        $(mod $module;)+

        /// A stored channel, decrypted and parsed. It has no `Debug`, so that its secret cannot slip into a log.
        pub(super) enum Sender { $($kind($module::$kind),)+ }

        impl Sender {
            pub fn parse(kind: ChannelKind, to: Destination, addressing: &Addressing) -> Result<Self, Undelivered> {
                match kind { $(ChannelKind::$kind => Kind::parse(to, addressing).map(Self::$kind),)+ }
            }

            pub fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
                match self { $(Self::$kind(sender) => sender.send(client, message),)+ }
            }
        }

        impl Definition {
            pub fn of(kind: ChannelKind) -> Self {
                match kind { $(ChannelKind::$kind => Self::new::<$module::$kind>(),)+ }
            }
        }
    };
}

fleetward_store::with_channel_kinds!(declare_kinds);

/// What each kind's file needs.
mod prelude {
    pub(super) use fleetward_store::Addressing;
    pub(super) use serde_json::json;

    pub(super) use super::super::destination::Destination;
    pub(super) use super::super::form::{ChannelField, ChannelFieldName, ChannelForm, ChannelSecret, check_key};
    pub(super) use super::super::http::{Post, below, rejection};
    pub(super) use super::super::wording::Message;
    pub(super) use super::super::{Client, Delivered, Undelivered};
    pub(super) use super::Kind;
    pub(super) use crate::{Error, Result};
}

impl ChannelForm {
    pub fn of(kind: ChannelKind) -> Self {
        Definition::of(kind).form
    }
}
