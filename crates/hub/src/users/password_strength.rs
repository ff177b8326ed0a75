//! Tells the passwords that are guessed first. Scripts may still set them; the UI refuses them, and they are findings.

/// The usual words, which people lengthen with digits, repeats or one another.
const COMMON_WORDS: &str = "abc access admin administrator asdf azerty baseball basketball batman change changeit \
    changeme charlie computer correcthorsebatterystaple default dragon fleetward football freedom guest hello \
    iloveyou internet letmein login love master me michael monitor monitoring monkey my new owner pass passwd \
    password please princess qazwsx qwerty root secret secure server shadow starwars strong summer sunshine super \
    superman temp test the trustno user welcome whatever winter";
/// Runs of keys, letters and digits.
const SEQUENCES: [&str; 6] = [
    "01234567890123456789",
    "abcdefghijklmnopqrstuvwxyz",
    "qwertyuiopasdfghjklzxcvbnm",
    "1qaz2wsx3edc4rfv5tgb6yhn",
    "1q2w3e4r5t6y7u8i9o0p1",
    "qazwsxedcrfvtgbyhn",
];
const SHORTEST_RUN: usize = 3;
/// So many guessable pieces are still no strength.
const MAX_PIECES: usize = 3;
/// Such as a year and a "!".
const MAX_TRAILING_CHARS: usize = 6;
const MIN_DISTINCT_CHARS: usize = 4;
const MAX_EXAMINED_CHARS: usize = 64;

fn without_leet(text: &str) -> String {
    let plain = |c| match c {
        '@' | '4' => 'a',
        '3' => 'e',
        '0' => 'o',
        '$' | '5' => 's',
        other => other,
    };
    text.chars().map(plain).collect()
}

fn is_piece(text: &str, username: &str) -> bool {
    let word = without_leet(text);
    let reversed: String = text.chars().rev().collect();
    let is_run = |sequence: &&str| sequence.contains(text) || sequence.contains(&reversed);
    text == username
        || COMMON_WORDS.split(' ').any(|common| common == word)
        || (text.len() >= SHORTEST_RUN && SEQUENCES.iter().any(is_run))
}

fn is_made_of_pieces(text: &str, username: &str, pieces_left: usize) -> bool {
    let begins_with_piece = |end: usize| {
        let (piece, rest) = text.split_at(end);
        is_piece(piece, username) && {
            let rest = rest.trim_start_matches(piece);
            let is_trailer = rest.len() <= MAX_TRAILING_CHARS && !rest.chars().any(char::is_alphabetic);
            is_trailer || is_made_of_pieces(rest, username, pieces_left - 1)
        }
    };
    pieces_left > 0 && text.char_indices().map(|(at, c)| at + c.len_utf8()).any(begins_with_piece)
}

/// Why the password is weak, if it is.
pub fn password_weakness(username: &str, password: &str) -> Option<&'static str> {
    let username = username.trim().to_lowercase();
    let password = password.to_lowercase();
    let distinct: std::collections::HashSet<_> = password.chars().collect();
    if password.trim() == username {
        Some("it is the username")
    } else if distinct.len() < MIN_DISTINCT_CHARS {
        Some("it repeats the same few characters")
    } else if password.len() <= MAX_EXAMINED_CHARS && is_made_of_pieces(&password, &username, MAX_PIECES) {
        Some("it is a very common one, or the username with little added")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_shapes_are_weak_and_phrases_are_not() {
        let weak = "Margaret.Doe margaret.doe2026! aaaaaaaaaaaa abababababab password1234 P@ssw0rd2026! passwordpassword \
                    123456789012 123412341234 qwertyuiop123 1qaz2wsx3edc administrator iloveyou1234 changemeplease \
                    qwerty123456 987654321098 correcthorsebatterystaple";
        for password in weak.split(' ') {
            assert!(password_weakness("margaret.doe", password).is_some(), "{password}");
        }
        for password in [
            "correct horse battery",
            "plum-ferry-91-oak",
            "x7Gq!pL2vB9z",
            "größe über alles 7",
            "密码很长很长的一句话呀朋友",
        ] {
            assert_eq!(password_weakness("margaret.doe", password), None, "{password}");
        }
    }
}
