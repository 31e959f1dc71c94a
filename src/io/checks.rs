//! What a file records about its links, held against the links themselves.

use super::text::{last_digit, number, plain_line, spaced};
use crate::ranks::Ranks;

/// A checksum, plaquette or link trace that a file records, and what its data give.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    /// What was checked, such as `SciDAC checksum` or `plaquette`.
    pub name: &'static str,
    /// The value in the file.
    pub recorded: String,
    /// The value of the data.
    pub computed: String,
    /// Whether they agree.
    pub passed: bool,
}

/// No value in a header is longer, unless it is damaged.
const LONGEST_VALUE: usize = 40;

/// How the words of two checksums over different sites make those of all.
#[derive(Clone, Copy)]
pub(super) enum Join {
    Sum,
    Xor,
}

/// A checksum over sites, which may come in any order and from several threads and ranks.
pub(super) trait Checksum: Send + Sync {
    /// Takes in the bytes, as stored, of the site with this number in the file.
    fn add(&mut self, number: usize, site: &[u8]);

    /// One of the same kind over no sites.
    fn blank(&self) -> Box<dyn Checksum>;

    /// All that it has gathered.
    fn words(&mut self) -> (Join, &mut [u32]);

    /// Takes in the sites of another of the same kind.
    fn join(&mut self, other: &mut dyn Checksum) {
        let (join, words) = self.words();
        for (word, other) in words.iter_mut().zip(other.words().1) {
            *word = match join {
                Join::Sum => word.wrapping_add(*other),
                Join::Xor => *word ^ *other,
            };
        }
    }

    /// Takes in the sites of all other ranks. Those can only add, so an XOR counts each bit apart.
    fn join_ranks(&mut self, ranks: &Ranks) {
        let (join, words) = self.words();
        if ranks.count() == 1 || words.is_empty() {
            return;
        }
        let bits = words.iter().flat_map(|word| (0..32).map(move |bit| f64::from(word >> bit & 1)));
        let mut counts: Vec<_> = bits.collect();
        ranks.sum(&mut counts);
        for (word, counts) in words.iter_mut().zip(counts.chunks(32)) {
            *word = counts.iter().rfold(0_u32, |word, &count| match join {
                Join::Sum => (word << 1).wrapping_add(count as u32),
                Join::Xor => word << 1 | count as u32 & 1,
            });
        }
    }

    /// The name and the words of each form in which programs have written the sum, the usual first.
    fn forms(&self) -> Vec<(&'static str, Vec<u32>)>;

    /// Compares with hexadecimal words, which may lack leading zeros.
    fn check(&self, recorded: &str) -> Check {
        let word = |text: &str| {
            u32::from_str_radix(text.to_ascii_lowercase().trim_start_matches("0x"), 16).ok()
        };
        let words: Option<Vec<_>> = recorded.split_whitespace().map(word).collect();
        let forms = self.forms();
        let matching = forms.iter().find(|(_, sums)| Some(sums) == words.as_ref());
        let (name, sums) = matching.unwrap_or(&forms[0]);
        let recorded = words.map_or_else(|| plain_line(recorded, LONGEST_VALUE), |w| hex(&w));
        Check { name, recorded, computed: hex(sums), passed: matching.is_some() }
    }
}

/// For the formats that have none.
impl Checksum for () {
    fn add(&mut self, _: usize, _: &[u8]) {}

    fn blank(&self) -> Box<dyn Checksum> {
        Box::new(())
    }

    fn words(&mut self) -> (Join, &mut [u32]) {
        (Join::Xor, &mut [])
    }

    fn forms(&self) -> Vec<(&'static str, Vec<u32>)> {
        vec![("no checksum", Vec::new())]
    }
}

pub(super) fn hex(words: &[u32]) -> String {
    spaced(words.iter().map(|word| format!("{word:08x}")))
}

/// A plaquette or link trace in a header. The tolerance is absolute, as either may be near zero.
pub(super) struct Recorded {
    text: String,
    tolerance: f64,
    pub origin: Origin,
}

/// Where a file's writer takes a recorded value from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// The links that it writes.
    Measured,
    /// Perhaps an earlier file, from before the links were smeared or updated.
    Copied,
}

impl Recorded {
    /// Programs often sum these in single precision, whatever the digits that they print.
    pub const LOOSE: f64 = 1e-5;
    /// For a double that its program computed from the very links that it stored.
    pub const TIGHT: f64 = 1e-10;

    /// A value that may have been rounded to as few as three decimals. With fewer it is exact.
    pub fn printed(text: &str) -> Self {
        let rounding = Some(last_digit(text)).filter(|&unit| unit < 2e-3).unwrap_or(0.0);
        Self {
            text: text.to_owned(),
            tolerance: rounding.max(Self::LOOSE),
            origin: Origin::Measured,
        }
    }

    /// The same from a record that programs hand on unchanged.
    pub fn copied(text: &str) -> Self {
        Self { origin: Origin::Copied, ..Self::printed(text) }
    }

    pub fn binary(value: f64, tolerance: f64) -> Self {
        Self { text: format!("{value:?}"), tolerance, origin: Origin::Measured }
    }

    pub fn check(&self, name: &'static str, computed: f64) -> Check {
        let tolerance = self.tolerance * computed.abs().max(1.0);
        let passed = number(&self.text).is_some_and(|value| (value - computed).abs() <= tolerance);
        let recorded = plain_line(&self.text, LONGEST_VALUE);
        Check { name, recorded, computed: format!("{computed:?}"), passed }
    }
}
