//! Comma-separated lists on the command line.

/// The items of a list. Spaces around them, and a comma after the last, do not matter.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let text = text.trim();
    text.strip_suffix(',').unwrap_or(text).split(',').map(str::trim)
}

/// One value for each of x, y, z and t.
fn four<T>(values: Vec<T>) -> Result<[T; 4], String> {
    let count = values.len();
    values.try_into().map_err(|_| format!("expected four values, for x, y, z and t, not {count}"))
}

/// Extents as `8,8,8,16`, or as the tables print them: `8x8x8x16`.
pub fn dims(text: &str) -> Result<[usize; 4], String> {
    let whole = |item: &str| item.parse().map_err(|_| format!("'{item}' is not an extent"));
    four(items(&text.replace(['x', 'X', '×'], ",")).map(whole).collect::<Result<_, _>>()?)
}
