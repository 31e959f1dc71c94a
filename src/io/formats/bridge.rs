//! Bridge++ text: the real numbers of the links in standard order, with no header.

use bytemuck::Zeroable;

use crate::error::Result;
use crate::field::Link;
use crate::io::Format;
use crate::io::checks::Checksum;
use crate::io::header::{Header, Payload};
use crate::io::input::{Input, bad_file};
use crate::io::text::{BYTE_ORDER_MARK, decoded, number, quoted};
use crate::io::unitarity::deviation;

const NUMBERS_IN_A_SITE: usize = 72;
/// Longer than any number. A word is given up soon after it, so that spaces need not come.
const LONGEST_WORD: usize = 128;
const BLOCK: usize = 1 << 20;

pub(super) fn headers(input: &Input) -> Result<Vec<Header>> {
    let mut words = Words::new(input, 0, BLOCK);
    words.next()?;
    // Text with commas is of this format too, so that its refusal can name them.
    if decoded(&words.word).split(',').next().and_then(number).is_none() {
        return Ok(Vec::new());
    }
    words.number()?;
    let mut starts = vec![0];
    let mut count = 1;
    while let Some(offset) = words.next()? {
        // Text that is not links at all should show here, and not as a wrong count.
        if !words.word.iter().all(is_in_number) {
            words.number()?;
        }
        if count % NUMBERS_IN_A_SITE == 0 {
            starts.push(offset);
        }
        count += 1;
    }
    if count % NUMBERS_IN_A_SITE != 0 {
        let others = [(32, "; an SU(2) field has 32"), (24, "; a spinor has 24")];
        let fitting = others.iter().filter(|(numbers, _)| count % numbers == 0);
        let others: String = fitting.map(|(_, words)| *words).collect();
        return Err(bad_file(format!(
            "the file is cut short (truncated), or is not Bridge++ text of SU(3) links: it holds \
             {count} numbers, and a site has {NUMBERS_IN_A_SITE}{others}"
        )));
    }
    starts.push(input.len());
    let text = Text { starts };
    if !words.closed && text.ends_in_mid_number(input)? {
        return Err(bad_file("the file is cut short (truncated) within its last number"));
    }
    Ok(vec![Header::new(Format::Bridge, None, text)])
}

fn is_in_number(byte: &u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E')
}

struct Text {
    /// The offset of each site, and then the end of the file.
    starts: Vec<u64>,
}

impl Text {
    /// A number that has lost digits is still a number, but its link is less unitary than others.
    fn ends_in_mid_number(&self, input: &Input) -> Result<bool> {
        let mut site = [<[Link; 4]>::zeroed()];
        self.read(input, self.sites() - 1, &mut site, &mut ())?;
        let [x, y, z, t] = site[0].each_ref().map(deviation);
        Ok(t > 1e3 * x.max(y).max(z).max(f64::EPSILON) && site[0][3] != Link::zeroed())
    }
}

impl Payload for Text {
    fn sites(&self) -> usize {
        self.starts.len() - 1
    }

    fn bits(&self) -> u32 {
        64
    }

    fn describe(&self) -> String {
        "decimal text, three rows".to_owned()
    }

    fn read(
        &self,
        input: &Input,
        first: usize,
        sites: &mut [[Link; 4]],
        _: &mut dyn Checksum,
    ) -> Result<()> {
        let (start, end) = (self.starts[first], self.starts[first + sites.len()]);
        let mut words = Words::new(input, start, (end - start).min(BLOCK as u64) as usize);
        for value in bytemuck::cast_slice_mut::<_, f64>(sites) {
            words.next()?;
            *value = words.number()?;
        }
        Ok(())
    }
}

/// The words of a text, without `#` comments.
struct Words<'a> {
    input: &'a Input,
    /// In UTF-16 an ASCII character is its byte and a NUL.
    utf16: bool,
    block: Vec<u8>,
    block_len: usize,
    /// The offset of the block in the file, and of the next byte in the block.
    offset: u64,
    place: usize,
    word: Vec<u8>,
    /// Whether the text goes on after the last word.
    closed: bool,
}

impl<'a> Words<'a> {
    fn new(input: &'a Input, offset: u64, block_len: usize) -> Self {
        let marks = [BYTE_ORDER_MARK, b"\xff\xfe", b"\xfe\xff"];
        let mark = marks.into_iter().find(|mark| input.start().starts_with(mark));
        let mark_len = mark.map_or(0, |mark| mark.len() as u64);
        let (offset, block, word) = (offset.max(mark_len), Vec::new(), Vec::new());
        Self { input, utf16: mark_len == 2, block, block_len, offset, place: 0, word, closed: true }
    }

    #[inline]
    fn byte(&mut self) -> Result<Option<u8>> {
        loop {
            match self.block.get(self.place).copied() {
                Some(byte) => {
                    self.place += 1;
                    if byte != 0 || !self.utf16 {
                        return Ok(Some(byte));
                    }
                }
                None if self.next_block()? => {}
                None => return Ok(None),
            }
        }
    }

    #[cold]
    fn next_block(&mut self) -> Result<bool> {
        (self.offset, self.place) = (self.position(), 0);
        self.block = self.input.up_to(self.offset, self.block_len)?;
        Ok(!self.block.is_empty())
    }

    fn position(&self) -> u64 {
        self.offset + self.place as u64
    }

    /// Moves to the next word, and gives an offset from which it is the first.
    fn next(&mut self) -> Result<Option<u64>> {
        let start = self.position();
        self.word.clear();
        while let Some(byte) = self.byte()? {
            match byte {
                b'#' => while !matches!(self.byte()?, None | Some(b'\n' | b'\r' | 0)) {},
                // The last is the end-of-file mark of DOS.
                b' ' | b'\t'..=b'\r' | 0x1a => {}
                _ if self.word.len() < LONGEST_WORD => {
                    let rest = &self.block[self.place..];
                    let run =
                        rest.iter().take(LONGEST_WORD).take_while(|b| is_in_number(b)).count();
                    self.word.push(byte);
                    self.word.extend_from_slice(&rest[..run]);
                    self.place += run;
                    continue;
                }
                _ => self.word.push(b'?'),
            }
            if !self.word.is_empty() {
                return Ok(Some(start));
            }
        }
        self.closed &= self.word.is_empty();
        Ok((!self.word.is_empty()).then_some(start))
    }

    fn number(&self) -> Result<f64> {
        if let Some(value) = str::from_utf8(&self.word).ok().and_then(number) {
            return Ok(value);
        }
        let word = decoded(&self.word);
        let advice = if word.contains(',') { "; use decimal points, and no commas" } else { "" };
        let (line, word) = (self.line()?, quoted(&word));
        Err(bad_file(format!("line {line} of the text has {word}, which is not a number{advice}")))
    }

    /// The line of the present word.
    fn line(&self) -> Result<usize> {
        let mut text = Self::new(self.input, 0, BLOCK);
        let (mut line, mut previous) = (1, 0);
        while let Some(byte) = text.byte()?.filter(|_| text.position() < self.position()) {
            line += usize::from(byte == b'\r' || byte == b'\n' && previous != b'\r');
            previous = byte;
        }
        Ok(line)
    }
}
