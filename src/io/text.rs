//! Text in files: read leniently, and written so that it stays text.

use std::borrow::Cow;
use std::fmt::Display;
use std::time::SystemTime;

pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A number as C or Fortran prints it.
pub(super) fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| with_c_exponent(text).parse().ok())
}

/// Fortran writes `1.5D-01`, and drops the letter before three digits: `1.5-101`.
fn with_c_exponent(text: &str) -> String {
    let mut text = text.replace(['d', 'D', 'q', 'Q', 'E'], "e");
    if let Some(sign) = text.rfind(['+', '-'])
        && text.len() == sign + 4
        && text[..sign].contains('.')
        && !text.contains('e')
    {
        text.insert(sign, 'e');
    }
    text
}

/// The value of a unit in the last printed digit of a number.
pub(super) fn last_digit(text: &str) -> f64 {
    let text = with_c_exponent(text);
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    10_f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64)
}

/// The `key = value` lines of a text, trimmed, without quotes, and leaving out empty values.
pub(super) fn assignments(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(['\n', '\r'])
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (key.trim(), value.trim().trim_matches(['"', '\'']).trim()))
        .filter(|(_, value)| !value.is_empty())
}

/// The first value of `key`, in any letter case.
pub(super) fn assigned<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    assignments(text).find(|(found, _)| found.eq_ignore_ascii_case(key)).map(|(_, value)| value)
}

/// The text after the first opening tag `name`, if there is any. The XML of real files is often
/// malformed, so this searches and does not parse.
pub(super) fn tagged<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let uncommented = xml.split("<!--").enumerate().map(|(count, part)| match count {
        0 => part,
        _ => part.split_once("-->").map_or("", |(_, after)| after),
    });
    let mut elements = uncommented.flat_map(|part| part.split('<').skip(1));
    let value = elements.find_map(|element| {
        let (tag, value) = element.split_once('>')?;
        let tag = tag.split_whitespace().next().filter(|tag| !tag.starts_with('/'))?;
        tag.rsplit(':').next()?.eq_ignore_ascii_case(name).then_some(value.trim())
    });
    value.filter(|value| !value.is_empty())
}

/// One line of printable ASCII, of at most `limit` characters.
pub(super) fn plain_line(text: &str, limit: usize) -> String {
    let plain = text.trim().chars().take(limit).map(|c| match c {
        ' '..='~' => c,
        _ if c.is_whitespace() => ' ',
        _ => '?',
    });
    plain.collect::<String>().trim_end().to_owned()
}

/// A file's text in a message: short, and with nothing that a terminal would act on.
pub(super) fn quoted(text: &str) -> String {
    format!("'{}'", plain_line(text, 60))
}

pub(super) const XML_DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

const ENTITIES: [(&str, &str); 3] = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")];

/// An XML element that holds text.
pub(super) fn element(name: &str, value: impl Display) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let text = value.to_string().replace(forbidden, " ");
    parent(name, &[ENTITIES.iter().fold(text, |text, (raw, entity)| text.replace(raw, entity))])
}

/// The text that [`element`] was given.
pub(super) fn unescaped(text: &str) -> String {
    ENTITIES.iter().rfold(text.to_owned(), |text, (raw, entity)| text.replace(entity, raw))
}

/// An XML element that holds other elements.
pub(super) fn parent(name: &str, children: &[String]) -> String {
    format!("<{name}>{}</{name}>", children.concat())
}

/// Values with spaces between them.
pub(super) fn spaced<T: Display>(values: impl IntoIterator<Item = T>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

/// Text in an unknown encoding, of which only the ASCII matters.
pub(super) fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes))
}

/// The present as MILC and QIO print it: `Sun Dec 04 20:49:06 2005 UTC`.
pub(super) fn date() -> String {
    let now = httpdate::fmt_http_date(SystemTime::now().max(SystemTime::UNIX_EPOCH));
    let parts: Vec<_> = now.split([',', ' ']).filter(|part| !part.is_empty()).collect();
    format!("{} UTC", spaced([0, 2, 1, 4, 3].map(|place| parts[place])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_c_and_fortran_print_them() {
        for text in ["0.15", "+.15", "1.5e-1", "1.5D-01", "1.5d-1", "1.5Q-01", "1.5-001"] {
            assert_eq!(number(text), Some(0.15), "{text}");
        }
        for text in ["", "0,15", "1.5-1", "2024-001", "d", "1.5e", "é-123"] {
            assert_eq!(number(text), None, "{text}");
        }
        assert!((last_digit("5.94D-01") - 1e-3).abs() < 1e-12);
    }

    #[test]
    fn tags_are_found_in_untidy_xml() {
        let xml =
            r#"<a b="c><!-- <lx>2</lx> --><lxx>3</lxx><LX> 4 </LX><i:ly n='1'>6</i:ly><lz></lz>"#;
        assert_eq!(
            ["lx", "ly", "lz", "lt"].map(|tag| tagged(xml, tag)),
            [Some("4"), Some("6"), None, None]
        );
    }

    #[test]
    fn text_cannot_become_markup() {
        let text = "</info><plaq>1 &lt; 2";
        let xml = element("info", text);
        assert_eq!(tagged(&xml, "plaq"), None);
        assert_eq!(unescaped(tagged(&xml, "info").unwrap()), text);
    }
}
