//! What a run measured, and the Markdown table that sums up several runs.

#[derive(Clone, Copy)]
pub struct Figure {
    value: f64,
    decimals: usize,
    unit: &'static str,
}

pub fn figure(value: f64, decimals: usize, unit: &'static str) -> Figure {
    Figure { value, decimals, unit }
}

pub fn count(count: usize) -> Figure {
    figure(count as f64, 0, "")
}

pub fn ratio(part: f64, whole: f64) -> Figure {
    figure(part / whole, if part * 4.0 < whole { 3 } else { 2 }, "")
}

pub struct Table {
    title: String,
    head: &'static [&'static str],
    rows: Vec<(String, Vec<Figure>)>,
}

impl Table {
    /// `head` also names the column of the rows' names.
    pub fn new(title: String, head: &'static [&'static str]) -> Self {
        Self { title, head, rows: Vec::new() }
    }

    pub fn of_figures(title: String, figures: &[(&str, Figure)]) -> Self {
        let mut table = Self::new(title, &["Figure", "Measured"]);
        figures.iter().for_each(|&(name, figure)| table.add(name, [figure]));
        table
    }

    pub fn add(&mut self, name: impl Into<String>, figures: impl Into<Vec<Figure>>) {
        self.rows.push((name.into(), figures.into()));
    }
}

/// The median, and the lowest and highest if they differ.
fn summary(mut figures: Vec<Figure>) -> String {
    figures.sort_by(|a, b| a.value.total_cmp(&b.value));
    let Figure { decimals, unit, .. } = figures[0];
    let last = figures.len() - 1;
    let median = (figures[last / 2].value + figures[last.div_ceil(2)].value) / 2.0;
    let [low, median, high] = [figures[0].value, median, figures[last].value].map(|it| format!("{it:.decimals$}"));
    let median = format!("{median} {unit}").trim_end().to_owned();
    if low == high { median } else { format!("{median} ({low}–{high})") }
}

/// The runs are of one part, so their tables have the same shape.
pub fn print(runs: &[Table]) {
    let Some(Table { title, head, rows }) = runs.first() else { return };
    println!("## {title}\n\n| {} |\n|{}", head.join(" | "), "---|".repeat(head.len()));
    for (row, (name, figures)) in rows.iter().enumerate() {
        let cell = |column: usize| summary(runs.iter().map(|run| run.rows[row].1[column]).collect());
        println!("| {name} | {} |", (0..figures.len()).map(cell).collect::<Vec<_>>().join(" | "));
    }
    println!();
}
