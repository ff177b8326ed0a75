//! What a Nagios plug-in prints, by the Monitoring Plugins guidelines: a message, and performance data after `|`.

/// A unit in lower case, the suffix that it gives a metric's name, and its size in that base unit as a fraction.
/// Plug-ins mean 1,024 by K.
const UNITS: [(&str, &str, f64, f64); 16] = [
    ("s", "_seconds", 1.0, 1.0),
    ("ms", "_seconds", 1.0, 1e3),
    ("us", "_seconds", 1.0, 1e6),
    ("µs", "_seconds", 1.0, 1e6),
    ("ns", "_seconds", 1.0, 1e9),
    ("%", "_percent", 1.0, 1.0),
    ("c", COUNTER_SUFFIX, 1.0, 1.0),
    ("b", "_bytes", 1.0, 1.0),
    ("kb", "_bytes", KIB, 1.0),
    ("kib", "_bytes", KIB, 1.0),
    ("mb", "_bytes", KIB * KIB, 1.0),
    ("mib", "_bytes", KIB * KIB, 1.0),
    ("gb", "_bytes", KIB * KIB * KIB, 1.0),
    ("gib", "_bytes", KIB * KIB * KIB, 1.0),
    ("tb", "_bytes", KIB * KIB * KIB * KIB, 1.0),
    ("tib", "_bytes", KIB * KIB * KIB * KIB, 1.0),
];
const KIB: f64 = 1024.0;
pub const COUNTER_SUFFIX: &str = "_total";

#[derive(Default)]
pub struct Output<'a> {
    pub message: &'a str,
    pub values: Vec<Value>,
    pub malformed_count: usize,
}

pub struct Value {
    pub label: String,
    pub suffix: &'static str,
    /// In the base unit. Absent for `U`, which a plug-in gives when it could not measure.
    pub amount: Option<f64>,
}

pub fn parse(text: &str) -> Output<'_> {
    let (first_line, long_text) = text.split_once('\n').unwrap_or((text, ""));
    let (message, first_data) = first_line.split_once('|').unwrap_or((first_line, ""));
    let more_data = long_text.split_once('|').map_or("", |(_, data)| data);
    let mut output = Output { message: message.trim_start_matches('\u{FEFF}').trim(), ..Output::default() };
    for line in [first_data].into_iter().chain(more_data.lines()) {
        let mut rest = line.trim();
        while !rest.is_empty() {
            let Some((label, after_label)) = split_label(rest) else {
                output.malformed_count += 1;
                break;
            };
            let (fields, after_fields) = after_label.split_once(char::is_whitespace).unwrap_or((after_label, ""));
            // Thresholds and limits follow the first semicolon.
            match parse_amount(fields.split(';').next().unwrap_or_default()) {
                Some((amount, suffix)) if !label.is_empty() => output.values.push(Value { label, suffix, amount }),
                _ => output.malformed_count += 1,
            }
            rest = after_fields.trim_start();
        }
    }
    output
}

/// The label, and what follows its `=`. Many plug-ins leave out the quotes that a label with spaces should have.
fn split_label(text: &str) -> Option<(String, &str)> {
    match text.strip_prefix('\'') {
        Some(quoted) => quoted.split_once("'=").map(|(label, rest)| (label.replace("''", "'"), rest)),
        None => text.split_once('=').map(|(label, rest)| (label.trim_end().to_owned(), rest)),
    }
}

fn parse_amount(text: &str) -> Option<(Option<f64>, &'static str)> {
    // Some plug-ins put commas between their values.
    let text = text.trim_end_matches(',');
    let number = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let (amount, unit) = match text.strip_prefix('U') {
        Some(unit) => (None, unit),
        None => (Some(number.replace(',', ".").parse::<f64>().ok()?), &text[number.len()..]),
    };
    // A capital C is degrees, and no counter.
    let known = UNITS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(unit) && unit != "C");
    let &(_, suffix, numerator, denominator) = known.unwrap_or(&("", "", 1.0, 1.0));
    Some((amount.map(|amount| amount * numerator / denominator).filter(|amount| amount.is_finite()), suffix))
}
