use std::time::Duration;

use fleetward_wire::report::{CustomSeries, PluginState};
use proptest::prelude::*;

use super::exposition;
use super::plugins::{History, PluginSettings};

fn show(series: &CustomSeries) -> String {
    let value = series.value.map_or("-".to_owned(), |value| value.to_string());
    format!("{} {value}{}", series.id(), if series.is_counter { " counter" } else { "" })
}

fn parsed(text: &str) -> Vec<String> {
    exposition::parse(text, 100).unwrap().samples.iter().map(|sample| show(&sample.series)).collect()
}

fn history() -> History {
    let second = Duration::from_secs(1);
    let name = "2nd-check.x".to_owned();
    History::new(&PluginSettings {
        name,
        program: "/".into(),
        arguments: Vec::new(),
        interval: second,
        timeout: second,
    })
}

fn performance(output: &str) -> Vec<String> {
    let run = history().interpret(0, output, Duration::ZERO);
    run.series.iter().map(|series| show(series).replace("_2nd_check_x", "")).collect()
}

#[test]
fn only_a_type_line_makes_a_counter_and_what_is_not_finite_has_no_value() {
    let text = "# a note\n# TYPE a counter\na 1\nb_total\t2e3 \n c { x = \"\\\\\\\"\\n}\" , y=\"\", } NaN\nd{} -Inf";
    assert_eq!(parsed(text), ["a 1 counter", "b_total 2000", r#"c{x="\\\"\n}"} -"#, "d -"]);
}

#[test]
fn histograms_and_summaries_are_their_series() {
    let text = "# TYPE h histogram\nh_bucket{le=\"1.0\"} 1\nh_bucket{le=\"2500000\"} 2\nh_sum 9\nh_count 3\n\
                # TYPE s summary\ns{quantile=\"0.50\"} 4\ns_count 5\ns_bucket 6\n";
    let expected = [
        r#"h_bucket{le="1"} 1 counter"#,
        r#"h_bucket{le="2.5e+06"} 2 counter"#,
        "h_sum 9 counter",
        "h_count 3 counter",
        r#"s{quantile="0.5"} 4"#,
        "s_count 5 counter",
        "s_bucket 6",
        r#"h_bucket{le="+Inf"} 3 counter"#,
    ];
    assert_eq!(parsed(text), expected);
}

#[test]
fn an_error_gives_the_line_and_the_cause_and_quotes_nothing() {
    for (line, cause) in [
        ("b hunter2", "not a number"),
        ("b 1,5", "not a number"),
        ("b 1e999", "not a number"),
        ("b", "value is missing"),
        ("b 1 1700000000000", "timestamps are not supported"),
        ("b 1 hunter2", "unexpected text"),
        ("hunter2-x 1", "metric name"),
        ("b{x=hunter2} 1", "double quotes"),
        ("b{x=\"hunter2} 1", "closing quote"),
        ("b{x=\"C:\\hunter2\"} 1", "unknown escape"),
        ("b{x=\"1\",x=\"2\"} 1", "twice"),
        ("b{x=\"1\" y=\"2\"} 1", "expected `,`"),
        ("b{1x=\"1\"} 1", "label name"),
        ("# TYPE b hunter2", "not one of"),
        ("# TYPE a counter", "before its first sample"),
        ("# HELP a hunter2", "already has a HELP"),
    ] {
        let error = exposition::parse(&format!("# HELP a A\na 1\n{line}\n"), 100).err().expect(line);
        let error = format!("{error:#}");
        assert!(
            error.starts_with("line 3: ") && error.contains(cause) && !error.contains("hunter2"),
            "{line}: {error}"
        );
    }
}

#[test]
fn performance_data_is_in_base_units() {
    assert_eq!(
        performance(
            "OK | t=250ms;1;2;0 'it''s = full'=12,5%;;;0;100 /=2MB n=7c v=-1.5e2 fan=900rpm cpu=40C, no quotes=1B"
        ),
        [
            r#"_seconds{label="t"} 0.25"#,
            r#"_percent{label="it's = full"} 12.5"#,
            r#"_bytes{label="/"} 2097152"#,
            r#"_total{label="n"} 7 counter"#,
            r#"{label="v"} -150"#,
            r#"{label="fan"} 900"#,
            r#"{label="cpu"} 40"#,
            r#"_bytes{label="no quotes"} 1"#,
        ]
    );
}

#[test]
fn performance_data_goes_on_after_the_long_text() {
    let series = performance("OK|a=1\r\nlong text x=9\r\nmore | b=2\r\nc=3\r\n");
    assert_eq!(series, [r#"{label="a"} 1"#, r#"{label="b"} 2"#, r#"{label="c"} 3"#]);
}

#[test]
fn a_bad_value_costs_only_itself_and_is_counted() {
    let run = history().interpret(1, "Slow | a=x b=1 b=2 =3 c=1,000.5 d=4", Duration::ZERO);
    assert_eq!((run.plugin.state, run.series.len()), (PluginState::Warning, 2));
    assert!(run.plugin.message.starts_with("Slow (") && run.plugin.message.ends_with(": 4)"), "{}", run.plugin.message);
}

#[test]
fn an_unmeasured_value_is_a_gap_in_its_series_and_a_counter_has_a_rate_between_runs() {
    let mut history = history();
    let mut run = |seconds, output| history.interpret(0, output, Duration::from_secs(seconds)).series;
    assert_eq!(run(0, "| n=100c t=1s new=U").len(), 2);
    let second = run(60, "| n=130c t=U");
    assert_eq!((second[0].rate, show(&second[1])), (Some(0.5), r#"_2nd_check_x_seconds{label="t"} -"#.to_owned()));
    assert_eq!(run(120, "| n=5c")[0].rate, None);
}

proptest! {
    #[test]
    fn no_text_makes_a_parser_panic_or_gives_a_series_that_the_hub_would_drop(
        text in "(# TYPE a (histogram|summary|counter)\n|# HELP |a(_bucket|_count)?|\\{le=\"|\"\\} |1e308|NaN|[0-9]{1,3}\
                 |TB|[ \t\n{}=,;|'\"\\\\U]|\\PC){0,30}",
        room in 0..4_usize,
    ) {
        if let Ok(content) = exposition::parse(&text, room) {
            prop_assert!(content.samples.len() <= room);
            prop_assert!(content.samples.iter().all(|sample| sample.series.fault().is_none()));
        }
        let run = history().interpret(0, &format!("|{text}"), Duration::ZERO);
        prop_assert!(run.series.iter().all(|it| it.fault().is_none() && it.value.is_none_or(f64::is_finite)));
    }

    #[test]
    fn any_label_value_is_read_back(value in "(?s).{1,40}") {
        let text = format!("a{{x=\"{}\"}} 1\n", fleetward_wire::report::escape_label_value(&value));
        prop_assert_eq!(&exposition::parse(&text, 1).unwrap().samples[0].series.labels["x"], &value);
    }
}
