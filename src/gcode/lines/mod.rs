//! A program's lines, however the file was saved, in flat memory. Where many are parsed in a row, a second thread
//! reads and parses ahead.

mod ahead;
mod reader;

use super::{Block, Syntax};
use ahead::Ahead;
pub use reader::Mark;
use reader::Reader;
use std::io;
use std::path::Path;

/// After this many lines with no jump, a thread is likely to repay its start.
const LONG_RUN: usize = 4096;

pub struct Lines {
    /// This is an empty stand-in while `ahead` has the real one.
    reader: Reader,
    ahead: Option<Ahead>,
    parsed_in_a_row: usize,
    is_lost: bool,
}

impl Lines {
    pub fn of(text: impl Into<Vec<u8>>) -> Lines {
        Lines::new(Reader::of(text))
    }

    pub fn open(path: &Path) -> io::Result<Lines> {
        Reader::open(path).map(Lines::new)
    }

    fn new(reader: Reader) -> Lines {
        Lines { reader, ahead: None, parsed_in_a_row: 0, is_lost: false }
    }

    /// All that has not been read, with its line ends, up to `most` bytes.
    pub fn into_bytes(mut self, most: u64) -> io::Result<Vec<u8>> {
        self.seek(self.mark())?;
        self.reader.into_bytes(most)
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        self.ahead.as_ref().map_or(self.reader.mark(), Ahead::mark)
    }

    pub fn seek(&mut self, mark: Mark) -> io::Result<()> {
        if let Some(ahead) = self.ahead.take() {
            // The reader is lost with a thread that has failed, and that must not look like the file's end.
            self.is_lost = true;
            self.reader = ahead.stop()?;
            self.is_lost = false;
        }
        self.check_not_lost()?;
        self.parsed_in_a_row = 0;
        self.reader.seek(mark)
    }

    /// Reads the next line into `text`, and returns its number.
    #[inline]
    pub fn read(&mut self, text: &mut String) -> io::Result<Option<usize>> {
        match self.ahead.as_mut().map(|ahead| ahead.read(text)) {
            Some(Some(number)) => return Ok(Some(number)),
            // The other thread has met the file's end or a fault, which is now met again.
            Some(None) => self.seek(self.mark())?,
            None => self.check_not_lost()?,
        }
        self.reader.read_after(0, text)
    }

    fn check_not_lost(&self) -> io::Result<()> {
        if self.is_lost { Err(io::Error::other("reading it has failed")) } else { Ok(()) }
    }

    /// The same as `block.parse(text)`, where `text` is the line last read.
    #[inline]
    pub fn parse(&mut self, text: &str, block: &mut Block) -> Result<(), Syntax> {
        if let Some(ahead) = &self.ahead {
            return ahead.unpack(block).map_or_else(|| block.parse(text), Ok);
        }
        self.parsed_in_a_row += 1;
        if self.parsed_in_a_row == LONG_RUN {
            self.ahead = Ahead::start(&mut self.reader);
        }
        block.parse(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// All that a caller sees of the next line, or of why there is none.
    fn next(lines: &mut Lines, may_read_ahead: bool, block: &mut Block) -> Result<String, String> {
        let mut text = String::from("old");
        let number = lines.read(&mut text).map_err(|error| error.to_string())?.ok_or(text.clone())?;
        let parsed = if may_read_ahead { lines.parse(&text, block) } else { block.parse(&text) };
        Ok(format!("{number} {text} {:?} {parsed:?} {block:?}", lines.mark()))
    }

    #[test]
    fn reading_ahead_changes_no_line_block_place_or_fault() {
        let parts =
            ["N1 G1 X1.5", "y-2", "(é)", " (b) ", "; c", "#1=2", "E", "/", "\n", "\n", "\r\n", "\r", "\n"];
        let mut random = fastrand::Rng::with_seed(1);
        let program: String = (0..12 * LONG_RUN).map(|_| parts[random.usize(..parts.len())]).collect();
        for ending in ["M30".into(), "X".repeat(20_000)] {
            let [mut quick, mut plain] = [(); 2].map(|()| Lines::of(format!("{program}{ending}")));
            let [mut block, mut plain_block] = [Block::default(), Block::default()];
            let mut back = Mark::default();
            let mut read_ahead = 0;
            for count in 0.. {
                let wanted = next(&mut plain, false, &mut plain_block);
                assert_eq!(next(&mut quick, true, &mut block), wanted);
                read_ahead += usize::from(quick.ahead.is_some());
                match count {
                    _ if wanted.is_err() => break,
                    5000 => back = plain.mark(),
                    7000 => [&mut quick, &mut plain].into_iter().for_each(|lines| lines.seek(back).unwrap()),
                    _ => {}
                }
            }
            assert!(read_ahead > 2 * LONG_RUN, "{read_ahead}");
        }
    }
}
