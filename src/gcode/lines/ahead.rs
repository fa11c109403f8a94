//! The thread that reads and parses a few batches of lines before they are wanted.

use super::reader::{Mark, Reader};
use crate::gcode::block::{Block, PackedBlock, PackedBlocks};
use std::io;
use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{Builder, JoinHandle};

/// A batch ends at this many lines or this many bytes of text.
const BATCH_LINES: usize = 1024;
const BATCH_BYTES: usize = 1 << 16;
const BATCHES_AHEAD: usize = 8;

/// Lines in a few long lists, which pass between cores more quickly than many short ones.
#[derive(Clone, Default)]
struct Batch {
    lines: Vec<Line>,
    text: String,
    blocks: PackedBlocks,
}

#[derive(Clone)]
struct Line {
    end: Mark,
    text: Range<u32>,
    /// None if it is not plain.
    block: Option<PackedBlock>,
}

pub struct Ahead {
    batch: Batch,
    /// How many lines of `batch` have been read.
    taken: usize,
    mark: Mark,
    batches: Receiver<Batch>,
    thread: JoinHandle<Option<Reader>>,
}

impl Ahead {
    /// Takes `reader` away, unless the system has no thread to give.
    pub fn start(reader: &mut Reader) -> Option<Ahead> {
        let (lend, lent) = sync_channel(1);
        let (filled, batches) = sync_channel(BATCHES_AHEAD);
        let thread = Builder::new().spawn(move || Some(send_batches(lent.recv().ok()?, &filled))).ok()?;
        let mark = reader.mark();
        lend.send(std::mem::replace(reader, Reader::of(""))).ok();
        Some(Ahead { batch: Batch::default(), taken: 0, mark, batches, thread })
    }

    /// Gives the reader back, at some place past `mark`.
    pub fn stop(self) -> io::Result<Reader> {
        drop(self.batches);
        self.thread.join().ok().flatten().ok_or_else(|| io::Error::other("its reading broke off"))
    }

    /// The end of the line last read.
    pub fn mark(&self) -> Mark {
        self.mark
    }

    /// Reads the next line into `text`, and returns its number. None if the thread could read no further.
    #[inline]
    pub fn read(&mut self, text: &mut String) -> Option<usize> {
        while self.taken == self.batch.lines.len() {
            self.batch = self.batches.recv().ok()?;
            self.taken = 0;
        }
        let line = &self.batch.lines[self.taken];
        text.clear();
        text.push_str(&self.batch.text[line.text.start as usize..line.text.end as usize]);
        self.taken += 1;
        Some(std::mem::replace(&mut self.mark, line.end).line + 1)
    }

    /// Puts the line last read into `block`, if the thread parsed it.
    #[inline]
    pub fn unpack(&self, block: &mut Block) -> Option<()> {
        let line = self.batch.lines.get(self.taken.checked_sub(1)?)?;
        line.block.as_ref().map(|packed| self.batch.blocks.unpack(packed, block))
    }
}

fn send_batches(mut reader: Reader, filled: &SyncSender<Batch>) -> Reader {
    let mut batch = Batch::default();
    loop {
        let has_more = batch.refill(&mut reader);
        // Memory that the other core has read is slow to write bit by bit, so it gets a copy.
        if filled.send(batch.clone()).is_err() || !has_more {
            return reader;
        }
    }
}

impl Batch {
    /// Returns whether the reader can go on.
    fn refill(&mut self, reader: &mut Reader) -> bool {
        self.lines.clear();
        self.text.clear();
        self.blocks.clear();
        while self.lines.len() < BATCH_LINES && self.text.len() < BATCH_BYTES {
            let start = self.text.len();
            let Ok(Some(_)) = reader.read_after(start, &mut self.text) else { return false };
            let block = self.blocks.add(&self.text[start..]);
            self.lines.push(Line { end: reader.mark(), text: start as u32..self.text.len() as u32, block });
        }
        true
    }
}
