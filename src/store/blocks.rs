//! The bytes of a block: the records of consecutive numbers, packed into one RocksDB value.

use std::cell::RefCell;
use std::ops::Range;

use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::{CParameter, ParamSwitch};

use super::tables::Records;
use super::temporary::Extent;
use crate::error::{IoContext, Result};

fn is_compressed(table: Records) -> bool {
    matches!(table, Records::Rows | Records::Texts)
}

/// Reading one record reads its whole block, so blocks are only as large as compression needs.
fn block_bytes(table: Records) -> usize {
    if is_compressed(table) { 16 << 10 } else { 4 << 10 }
}

/// The records of consecutive numbers up to `last`, as stored.
pub(crate) struct RecordBlock {
    pub last: u32,
    pub bytes: Vec<u8>,
    /// Where the bytes are instead, once a temporary index has written them ahead of their commit.
    pub(super) written: Option<Extent>,
}

impl RecordBlock {
    pub fn size(&self) -> usize {
        self.written.map_or(self.bytes.len(), |extent| extent.length as usize)
    }
}

/// How blocks are made. Each thread has its own.
pub(crate) enum BlockEncoder {
    /// For runs, where a block has many records and may be compressed.
    Packed(Compressor<'static>),
    /// For the fresh tier, where a value is one record as it is.
    Unpacked,
}

impl BlockEncoder {
    pub fn compressing() -> Result<BlockEncoder> {
        // In small blocks of prose, entropy coding gives most of the gain, and the search for matches takes most of the
        // time. A very low level makes that search quick, but would also turn the coding off, so it is turned on again.
        let compressor = Compressor::new(-200).and_then(|mut compressor| {
            compressor.set_parameter(CParameter::LiteralCompressionMode(ParamSwitch::Enable))?;
            Ok(compressor)
        });
        Ok(BlockEncoder::Packed(compressor.doing("start", "the compressor")?))
    }

    /// Blocks of the same format that are hardly compressed, and cost little more than a copy.
    pub fn barely_compressed() -> Result<BlockEncoder> {
        Ok(BlockEncoder::Packed(
            Compressor::new(*zstd::compression_level_range().start()).doing("start", "the compressor")?,
        ))
    }
}

/// Packs the records of consecutive numbers into blocks.
pub(crate) struct BlockBuilder {
    table: Records,
    next: u32,
    ends: Vec<u32>,
    bytes: Vec<u8>,
    /// The finished blocks. The caller may remove them at any time.
    pub blocks: Vec<RecordBlock>,
}

impl BlockBuilder {
    pub fn new(table: Records, first: u32) -> BlockBuilder {
        BlockBuilder { table, next: first, ends: Vec::new(), bytes: Vec::new(), blocks: Vec::new() }
    }

    /// Adds the record that is these parts joined.
    pub fn push(&mut self, parts: &[&[u8]], block_encoder: &mut BlockEncoder) -> Result<()> {
        self.next += 1;
        let BlockEncoder::Packed(compressor) = block_encoder else {
            self.blocks.push(RecordBlock { last: self.next - 1, bytes: parts.concat(), written: None });
            return Ok(());
        };
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part));
        self.ends.push(self.bytes.len() as u32);
        if self.bytes.len() + 4 * self.ends.len() >= block_bytes(self.table) {
            self.end_block(compressor)?;
        }
        Ok(())
    }

    fn end_block(&mut self, compressor: &mut Compressor) -> Result<()> {
        self.ends.push(self.ends.len() as u32);
        self.bytes.extend_from_slice(bytemuck::cast_slice(&self.ends));
        let mut bytes = match is_compressed(self.table) {
            true => compressor.compress(&self.bytes).doing("compress", "a block")?,
            false => self.bytes.clone(),
        };
        bytes.shrink_to_fit();
        self.blocks.push(RecordBlock { last: self.next - 1, bytes, written: None });
        self.ends.clear();
        self.bytes.clear();
        Ok(())
    }

    pub fn finish(mut self, block_encoder: &mut BlockEncoder) -> Result<Vec<RecordBlock>> {
        if let (BlockEncoder::Packed(compressor), false) = (block_encoder, self.ends.is_empty()) {
            self.end_block(compressor)?;
        }
        Ok(self.blocks)
    }
}

/// A block that has been read.
#[derive(Default)]
pub(super) struct OpenBlock {
    numbers: Range<u32>,
    bytes: Vec<u8>,
}

impl OpenBlock {
    /// Whether blocks of this table are worth a place in RocksDB's cache: unpacking the others costs more than
    /// reading them.
    pub fn is_worth_caching(table: Records) -> bool {
        !is_compressed(table)
    }

    pub fn has(&self, number: u32) -> bool {
        self.numbers.contains(&number)
    }

    /// Takes a block of a run. A malformed one leaves it with no record.
    pub fn unpack(&mut self, table: Records, last: u32, stored: &[u8]) {
        self.bytes.clear();
        if !is_compressed(table) {
            self.bytes.extend_from_slice(stored);
        } else if decompress(stored, &mut self.bytes).is_none() {
            self.bytes.clear();
        }
        self.numbers = numbers_of(last, &self.bytes).unwrap_or_default();
    }

    /// Takes a record of the fresh tier.
    pub fn load_single(&mut self, number: u32, record: &[u8]) {
        self.bytes.clear();
        self.bytes.extend_from_slice(record);
        self.bytes.extend_from_slice(bytemuck::cast_slice(&[record.len() as u32, 1]));
        self.numbers = number..number.saturating_add(1);
    }

    #[inline]
    pub fn get(&self, number: u32) -> Option<&[u8]> {
        let record = self.has(number).then(|| (number - self.numbers.start) as usize)?;
        let ends = self.bytes.len() - 4 * (self.numbers.len() + 1);
        let end = |record: usize| {
            bytemuck::pod_read_unaligned::<u32>(&self.bytes[ends + 4 * record..][..4]) as usize
        };
        self.bytes.get(record.checked_sub(1).map_or(0, end)..end(record))
    }
}

fn numbers_of(last: u32, block: &[u8]) -> Option<Range<u32>> {
    let (end, count) = (last.checked_add(1)?, u32::from_le_bytes(*block.last_chunk()?));
    ((count as usize) < block.len() / 4).then_some(end.checked_sub(count)?..end)
}

fn decompress(stored: &[u8], block: &mut Vec<u8>) -> Option<usize> {
    thread_local!(static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default());
    block.try_reserve(zstd::zstd_safe::get_frame_content_size(stored).ok()?? as usize).ok()?;
    DECOMPRESSOR.with_borrow_mut(|decompressor| decompressor.decompress_to_buffer(stored, block).ok())
}
