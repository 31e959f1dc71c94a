//! Numbers and comma-separated lists of them on the command line.

use std::str::FromStr;

use multishift::Complex64;

/// What one option holds. The alias keeps `clap` from taking it for an option that repeats.
pub type List<T> = Vec<T>;

/// Spaces around the items, and a comma after the last, do not matter.
pub fn list<T>(text: &str, item: impl Fn(&str) -> Result<T, String>) -> Result<List<T>, String> {
    // A list from `$(cat FILE)` may start with an editor's byte-order mark, which nobody can see.
    let text = text.trim_start_matches('\u{feff}').trim();
    let items = text.strip_suffix(',').unwrap_or(text).split(',').map(str::trim);
    items
        .map(|text| if text.is_empty() { Err("a value is missing".into()) } else { item(text) })
        .collect()
}

/// One value for each of x, y, z and t.
fn four<T>(values: Vec<T>) -> Result<[T; 4], String> {
    let count = values.len();
    values.try_into().map_err(|_| format!("expected four values, for x, y, z and t, not {count}"))
}

/// Rewrites Fortran's exponents, and the minus sign of a number copied from a paper.
fn plain(text: &str) -> String {
    text.trim().to_ascii_lowercase().replace('d', "e").replace('−', "-")
}

pub fn real(text: &str) -> Result<f64, String> {
    let value = plain(text).parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("'{text}' is not a finite number"))
}

/// `0.2`, `0.1i` or `0.2+0.1i`, also as Python prints it: `(0.2+0.1j)`.
fn complex(text: &str) -> Result<Complex64, String> {
    let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(text);
    let value = plain(bare).parse().ok().filter(|value: &Complex64| value.is_finite());
    value.ok_or_else(|| format!("'{text}' is not a finite number, such as 0.2 or 0.2+0.1i"))
}

pub fn reals(text: &str) -> Result<List<f64>, String> {
    list(text, real)
}

pub fn complexes(text: &str) -> Result<List<Complex64>, String> {
    list(text, complex)
}

/// Options that the library knows by name.
pub fn parsed<T: FromStr<Err = multishift::Error>>(text: &str) -> Result<List<T>, String> {
    list(text, |item| item.parse().map_err(|error: T::Err| error.to_string()))
}

pub fn count(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| format!("'{text}' is not a whole number from 1 up"))
}

pub fn counts(text: &str) -> Result<List<usize>, String> {
    list(text, count)
}

pub fn tolerances(text: &str) -> Result<List<f64>, String> {
    list(text, |item| match real(item)? {
        tolerance if tolerance > 0.0 => Ok(tolerance),
        _ => Err(format!("a tolerance must be positive, not {item}")),
    })
}

pub fn boundary(text: &str) -> Result<[f64; 4], String> {
    four(reals(text)?)
}

/// Extents as `8,8,8,16`, or as the tables print them: `8x8x8x16`.
pub fn dims(text: &str) -> Result<[usize; 4], String> {
    let whole = |item: &str| item.parse().map_err(|_| format!("'{item}' is not an extent"));
    four(list(&text.replace(['x', 'X', '×'], ","), whole)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_and_programs_write_them() {
        assert_eq!(reals(" -0.2, +.5,1D-3 ,−1E2,").unwrap(), [-0.2, 0.5, 1e-3, -100.0]);
        assert_eq!(reals("\u{feff}0.13,0.12\r").unwrap(), [0.13, 0.12]);
        assert_eq!(dims("4x6x8x16"), dims("4, 6, 8, 16"));
        for (text, re, im) in [
            ("-0.2", -0.2, 0.0),
            ("0.2+0.1i", 0.2, 0.1),
            ("1e-3 - 2E-3I", 1e-3, -2e-3),
            ("-1e+2i", 0.0, -100.0),
            ("-i", 0.0, -1.0),
            ("(0.5+2j)", 0.5, 2.0),
        ] {
            assert_eq!(complex(text), Ok(Complex64::new(re, im)), "{text}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", ",", "1,,2", "nan", "inf", "1e999", "0.1 0.2", "0.1;0.2", "1+2", "é"] {
            assert!(reals(text).is_err() && complexes(text).is_err(), "{text}");
        }
        for text in ["1i+2i", "1+", "1+nani", "(1+2i", "ii"] {
            assert!(complexes(text).is_err(), "{text}");
        }
        assert!(tolerances("1e-8,0").is_err() && boundary("1,1,1").is_err());
        assert!(dims("4,4,4,-4").is_err() && dims("4,4,4,4,4").is_err());
    }
}
