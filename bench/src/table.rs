//! Prints Markdown tables.

pub fn print<const N: usize>(title: &str, head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
    println!("## {title}\n\n| {} |\n|{}", head.join(" | "), "---|".repeat(N));
    for row in rows {
        println!("| {} |", row.join(" | "));
    }
    println!();
}

pub fn print_figures(title: &str, figures: &[(&str, String)]) {
    print(title, ["Figure", "Value"], figures.iter().map(|(name, value)| [(*name).to_owned(), value.clone()]));
}
