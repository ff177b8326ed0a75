//! The formats that hub and agent share, on seeded random text: what is written comes back, and corruption is detected.

use fleetward_config::{Node, decode};
use fleetward_wire::signature::{Claims, Message, Signature, content_digest};
use fleetward_wire::{HostKey, PublicKey, Timestamp, Token, TokenPrefix};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

/// Replaces one character with another.
fn damaged(text: &str, place: Index, with: char) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    let character = place.get_mut(&mut characters);
    *character = [with, '0', '1'].into_iter().find(|other| *other != *character).unwrap();
    characters.into_iter().collect()
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 200, ..Config::default() })]

    #[test]
    fn a_token_is_valid_only_whole(prefix in select(TokenPrefix::KNOWN.to_vec()), place: Index, with: char) {
        let minted = Token::mint(prefix);
        let text = minted.expose_secret();
        let read = Token::from(text.to_owned());
        prop_assert!(read.has_valid_checksum() && read.prefix() == Some(prefix) && read.digest() == minted.digest());
        for other in [damaged(text, place, with), text[..place.index(text.len())].to_owned(), format!("{text}{with}")] {
            prop_assert!(!Token::from(other.clone()).has_valid_checksum(), "{}", other);
        }
    }

    #[test]
    fn arbitrary_text_is_no_token_key_time_or_signature(start in "(fw_host_|fw_api_|fleetward=\\(|)", rest in "(?s).{0,80}") {
        let text = start + &rest;
        let token = Token::from(text.clone());
        prop_assert!(!token.has_valid_checksum() && text.starts_with(&token.display_prefix()));
        prop_assert!(HostKey::parse(&text).is_none() && PublicKey::try_from(text.clone()).is_err());
        prop_assert!(text.parse::<Timestamp>().is_err() && Signature::parse(&text, &text).is_none());
    }

    #[test]
    fn a_time_comes_back_and_a_damaged_one_is_refused_or_can_be_written(
        millis in Timestamp::MIN.millis()..=Timestamp::MAX.millis(), place: Index, with in prop::char::range('+', 'Z'),
    ) {
        let time = Timestamp::from_millis(millis);
        prop_assert_eq!(time.to_string().parse::<Timestamp>(), Ok(time));
        if let Ok(other) = damaged(&time.to_string(), place, with).parse::<Timestamp>() {
            prop_assert_eq!(other.to_string().parse::<Timestamp>(), Ok(other));
        }
    }

    #[test]
    fn a_setting_comes_back_however_it_was_saved_and_bad_yaml_names_a_line(
        value in "[ -~é€😀]{0,20}", line_end in "\n|\r\n|\r", is_utf16: bool, place: Index, with in prop::char::range('\t', '~'),
    ) {
        let text = format!("# a note{line_end}name: '{}'{line_end}list: [a, b]{line_end}", value.replace('\'', "''"));
        let bytes = if is_utf16 { text.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { text.into_bytes() };
        let text = decode(&bytes).unwrap();
        let entries = Node::parse(&text).unwrap().known_entries(&["name", "list"]).unwrap();
        prop_assert_eq!((entries[0].line, &entries[0].value), (2, &Node::Text(value)));
        if let Err(error) = Node::parse(&damaged(&text, place, with)) {
            prop_assert!(error.to_string().starts_with("line "), "{}", error);
        }
    }

    #[test]
    fn a_signature_comes_back_and_never_verifies_once_damaged(
        seed: [u8; 32], seconds: u32, rotation: u32, nonce in prop::option::of("[0-9A-Za-z]{1,43}"),
        target in "/[!-~]{0,40}", body: Vec<u8>, place: Index, with: char,
    ) {
        let key = HostKey::parse(&HostKey::from_seed(seed).expose_secret()).unwrap();
        let public = HostKey::from_seed(seed).public();
        let digest = content_digest(&body);
        let message = Message { method: "POST", target: &target, token: "token", content_digest: &digest };
        let created = Timestamp::from_millis(i64::from(seconds) * 1000);
        let [_, (_, input), (_, value)] = message.sign(&key, &Claims { created, rotation, nonce: nonce.as_deref() });
        let claims_of = |read: &Signature<'_>| (read.created(), read.rotation(), read.nonce().map(str::to_owned), read.claimed_key());

        let read = Signature::parse(&input, &value).unwrap();
        prop_assert!(read.verifies(&public, &message));
        prop_assert_eq!(claims_of(&read), (Some(created.seconds()), Some(rotation), nonce.clone(), Some(public)));

        let changed_input = damaged(&input, place, with);
        let changed_value = damaged(&value, place, with);
        let cut_input = &input[..place.index(input.len())];
        for (input, value) in [(changed_input.as_str(), &value), (cut_input, &value), (input.as_str(), &changed_value)] {
            if let Some(read) = Signature::parse(input, value) {
                let claims = claims_of(&read);
                prop_assert!(!read.verifies(&public, &message), "{} {} {:?}", input, value, claims);
            }
        }
    }
}
