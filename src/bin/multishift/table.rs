//! Text in columns.

/// Lines of a label and a value, with the values under one another.
pub fn facts(facts: &[(&str, String)]) -> String {
    let width = facts.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    facts.iter().map(|(label, value)| format!("{label:width$}  {value}\n")).collect()
}

/// Rows of cells, each column aligned to the right.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |k: usize| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}"));
        cells.collect::<Vec<_>>().join("  ") + "\n"
    };
    rows.iter().map(line).collect()
}

/// A parameter as a user would type it, to eight significant digits.
pub fn number(value: f64) -> String {
    let rounded = format!("{value:.7e}").parse().ok().filter(|x: &f64| x.is_finite());
    match rounded.unwrap_or(value) {
        x if x == 0.0 || (1e-4..1e6).contains(&x.abs()) => format!("{x}"),
        x => format!("{x:e}"),
    }
}

/// `1 thread`, `2 threads`.
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A result with a signed two-digit exponent, so that the digits of a column line up.
pub fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}

/// `4 threads`, or `2 ranks of 4 threads`.
pub fn team(ranks: &multishift::Ranks, threads: usize) -> String {
    match ranks.count() {
        1 => count(threads, "thread"),
        ranks => format!("{ranks} ranks of {}", count(threads, "thread")),
    }
}
