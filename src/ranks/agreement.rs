//! How ranks come to the same decision, by sums alone.

use std::fmt::{Arguments, Write};

use super::Ranks;
use crate::error::{Error, ErrorKind, Result};

/// The most bytes of a message that pass from one rank to the others.
const MAX_MESSAGE: usize = 1024;

impl Ranks {
    /// `result` if it is good on every rank, and otherwise the error of the first that failed.
    ///
    /// Call it after whatever can fail on one rank alone, before the ranks next talk.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let mut failures = [f64::from(result.is_err())];
        self.sum(&mut failures);
        if failures[0] == 0.0 || self.count == 1 {
            return result;
        }
        let failed = self.gather(f64::from(result.is_err()));
        let first = failed.iter().position(|&flag| flag != 0.0).unwrap_or(0);

        let error = result.err().filter(|_| first == self.rank);
        let place_of = |error: &Error| ErrorKind::ALL.iter().position(|&kind| kind == error.kind());
        let mut kind = [error.as_ref().and_then(place_of).unwrap_or(0) as f64];
        self.sum(&mut kind);
        let message = self.text_of(first, &error.map_or(String::new(), |error| error.to_string()));
        let place =
            if failures[0] < self.count as f64 { format!("on rank {first}: ") } else { "".into() };
        Err(Error::new(ErrorKind::ALL[kind[0] as usize], format!("{place}{message}")))
    }

    /// The text that one rank has, cut to a kibibyte.
    pub(crate) fn text_of(&self, rank: usize, own: &str) -> String {
        let mut words = vec![0.0; MAX_MESSAGE];
        if rank == self.rank {
            words.iter_mut().zip(own.bytes()).for_each(|(word, byte)| *word = byte.into());
        }
        self.sum(&mut words);
        let bytes: Vec<_> = words.iter().map(|&word| word as u8).take_while(|&b| b != 0).collect();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// Each rank's number.
    pub(crate) fn gather(&self, own: f64) -> Vec<f64> {
        let mut all = vec![0.0; self.count];
        all[self.rank] = own;
        self.sum(&mut all);
        all
    }

    /// Whether something holds on any rank.
    pub(crate) fn any(&self, holds: bool) -> bool {
        let mut count = [f64::from(holds)];
        self.sum(&mut count);
        count[0] > 0.0
    }

    /// Refuses, on all ranks, if `value` does not read the same on each. `what` names it.
    pub(crate) fn same(&self, what: &str, value: Arguments) -> Result<()> {
        if self.count == 1 {
            return Ok(());
        }
        let mut hash = Hash(0xcbf2_9ce4_8422_2325);
        let _ = hash.write_fmt(value);
        // Numbers are all equal if their variance is zero, and for bytes these sums are exact.
        let mut moments =
            hash.0.to_le_bytes().map(|byte| [f64::from(byte), f64::from(byte).powi(2)]);
        self.sum(moments.as_flattened_mut());
        if moments.iter().all(|[sum, squares]| sum * sum == self.count as f64 * squares) {
            return Ok(());
        }
        Err(Error::invalid(format!("the ranks disagree on {what}")))
    }
}

/// FNV-1a of some text.
struct Hash(u64);

impl Write for Hash {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.0 = text
            .bytes()
            .fold(self.0, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::threads::on_ranks;
    use super::*;

    #[test]
    fn the_first_failure_reaches_every_rank_with_its_kind() {
        let errors = on_ranks(4, |ranks| {
            assert_eq!(ranks.agree(Ok(ranks.rank())).unwrap(), ranks.rank());
            let fault = Error::new(ErrorKind::Io, format!("γ {}", ranks.rank()));
            ranks.agree(if ranks.rank() < 2 { Ok(()) } else { Err(fault) }).unwrap_err()
        });
        assert!(
            errors.iter().all(|e| e.kind() == ErrorKind::Io && e.to_string() == "on rank 2: γ 2")
        );
    }

    #[test]
    fn ranks_that_differ_are_all_refused() {
        on_ranks(3, |ranks| {
            assert!(ranks.same("x", format_args!("{}", 0.1)).is_ok());
            assert!(ranks.same("x", format_args!("{}", ranks.rank() / 2)).is_err());
            assert!(ranks.clone().with_grid([1, 1, 1, 2], None).is_err());
            let crowded = Some([0, ranks.rank() / 2, 0, 0]);
            assert!(ranks.with_grid([1, 3, 1, 1], crowded).is_err());
        });
    }
}
