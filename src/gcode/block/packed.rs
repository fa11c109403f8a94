//! Many plain blocks, stored end to end.

use super::plain::{PlainParts, add_code, read_plain};
use super::{Block, Word, add_comment, letter_bits};
use crate::gcode::expr::Expr;
use std::ops::Range;

#[derive(Clone, Default)]
pub struct PackedBlocks {
    code: Vec<u8>,
    comments: String,
    words: Vec<PackedWord>,
    /// Where the comment of the block that is being added starts.
    comment_start: usize,
}

/// Where one block's parts are.
#[derive(Clone)]
pub struct PackedBlock {
    code: Range<u32>,
    comment: Range<u32>,
    words: Range<u32>,
}

#[derive(Clone, Copy)]
struct PackedWord {
    letter: u8,
    number: f64,
    has_point: bool,
    /// How many characters its number has.
    width: u8,
}

impl PackedBlocks {
    pub fn clear(&mut self) {
        self.code.clear();
        self.comments.clear();
        self.words.clear();
    }

    /// Parses `line`. None if it is not plain.
    #[inline]
    pub fn add(&mut self, line: &str) -> Option<PackedBlock> {
        let [code, comment, words] = self.ends();
        self.comment_start = self.comments.len();
        read_plain(line, self)?;
        let [code_end, comment_end, words_end] = self.ends();
        Some(PackedBlock { code: code..code_end, comment: comment..comment_end, words: words..words_end })
    }

    fn ends(&self) -> [u32; 3] {
        [self.code.len() as u32, self.comments.len() as u32, self.words.len() as u32]
    }

    #[inline]
    pub fn unpack(&self, packed: &PackedBlock, block: &mut Block) {
        let wide = |range: &Range<u32>| range.start as usize..range.end as usize;
        block.clear();
        block.code.extend_from_slice(&self.code[wide(&packed.code)]);
        block.comment.push_str(&self.comments[wide(&packed.comment)]);
        let mut end = 0;
        block.words.extend(self.words[wide(&packed.words)].iter().map(|word| {
            let PackedWord { letter, number, has_point, width } = *word;
            let start = end + 1;
            end = start + usize::from(width);
            block.letters |= letter_bits(&[letter]);
            Word { letter, value: Expr::Number(number), has_point, span: start..end }
        }));
    }
}

impl PlainParts for PackedBlocks {
    #[inline(always)]
    fn word(&mut self, letter: u8, written: &[u8], number: f64, has_point: bool) {
        add_code(&mut self.code, letter, written);
        self.words.push(PackedWord { letter, number, has_point, width: written.len() as u8 });
    }

    fn comment(&mut self, text: &str) {
        add_comment(&mut self.comments, self.comment_start, text);
    }
}
