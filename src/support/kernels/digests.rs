//! BLAKE3 of many short inputs at once.
//!
//! BLAKE3 cuts an input into chunks of 1 KiB, hashes each, and joins the results in a binary tree. The `blake3` crate fills
//! the lanes of a vector with the chunks of one input, so on a text of a kilobyte or two most lanes are idle. Here the
//! lanes take the chunks of different inputs. The names and constants are those of BLAKE3's specification.

use std::ops::Range;

use super::Kernel;

const LANES: usize = 16;
const BLOCK: usize = 64;
const CHUNK: usize = 1024;

const IV: ChainingValue =
    [0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19];
const CHUNK_START: u32 = 1;
const CHUNK_END: u32 = 2;
const PARENT: u32 = 4;
const ROOT: u32 = 8;

/// The hash of a node, or of its blocks so far.
type ChainingValue = [u32; 8];
/// One word for each lane.
type Lanes = [u32; LANES];

/// A node of an input's tree: a chunk, or the parent of two nodes.
struct Node<'a> {
    bytes: &'a [u8],
    /// A chunk's position in its input.
    counter: u32,
    first_flags: u32,
    last_flags: u32,
}

impl Node<'_> {
    fn last_block(&self) -> usize {
        self.bytes.len().saturating_sub(1) / BLOCK
    }
}

impl Kernel {
    /// What `blake3::hash` gives for each input.
    pub fn blake3_of_each(self, inputs: &[&[u8]]) -> Vec<[u8; 32]> {
        if inputs.len() < LANES / 2 {
            return inputs.iter().map(|input| blake3::hash(input).into()).collect();
        }
        let root_if = |is_root: bool| if is_root { ROOT } else { 0 };
        // For each input, where the nodes of one level of its tree are.
        let (mut chunks, mut levels) = (Vec::new(), Vec::<Range<usize>>::new());
        for input in inputs {
            let count = input.len().div_ceil(CHUNK).max(1);
            levels.push(chunks.len()..chunks.len() + count);
            chunks.extend((0..count).map(|chunk| Node {
                bytes: &input[chunk * CHUNK..input.len().min((chunk + 1) * CHUNK)],
                counter: chunk as u32,
                first_flags: CHUNK_START,
                last_flags: CHUNK_END | root_if(count == 1),
            }));
        }
        let mut values = self.hash_nodes(&chunks);
        while levels.iter().any(|level| level.len() > 1) {
            let parents = levels.iter().flat_map(|level| {
                values[level.clone()].chunks_exact(2).map(|children| Node {
                    bytes: bytemuck::cast_slice(children),
                    counter: 0,
                    first_flags: PARENT,
                    last_flags: root_if(level.len() == 2),
                })
            });
            let mut parents = self.hash_nodes(&Vec::from_iter(parents)).into_iter();
            for level in &mut levels {
                let pairs = level.len() / 2;
                // A last node that has no sibling moves up a level as it is.
                values[level.start + pairs] = values[level.end - 1];
                values[level.start..][..pairs].iter_mut().zip(&mut parents).for_each(|(to, it)| *to = it);
                level.end -= pairs;
            }
        }
        levels.iter().map(|root| bytemuck::cast(values[root.start])).collect()
    }

    fn hash_nodes(self, nodes: &[Node]) -> Vec<ChainingValue> {
        // Nodes of a like length go together, so that few lanes have to wait for the others.
        let mut order = Vec::from_iter(0..nodes.len());
        order.sort_unstable_by_key(|&node| nodes[node].last_block());
        let mut values = vec![IV; nodes.len()];
        self.vectorize(
            #[inline(always)]
            || {
                for group in order.chunks(LANES) {
                    hash_group(nodes, group, &mut values);
                }
            },
        );
        values
    }
}

/// Hashes the nodes at these positions, of which the last is the longest, each in a lane.
#[inline(always)]
fn hash_group(nodes: &[Node], group: &[usize], values: &mut [ChainingValue]) {
    let mut chaining: [Lanes; 8] = IV.map(|word| [word; LANES]);
    let (mut blocks, [mut counters, mut lengths, mut flags]) = ([[0; BLOCK]; LANES], [[0; LANES]; 3]);
    for block in 0..=nodes[group[group.len() - 1]].last_block() {
        for (lane, &node) in (0..LANES).zip(group) {
            let Node { bytes, counter, first_flags, last_flags } = nodes[node];
            let Some(rest) = bytes.get(block * BLOCK..) else { continue };
            if let Some(whole) = rest.first_chunk() {
                blocks[lane] = *whole;
            } else {
                blocks[lane] = [0; BLOCK];
                blocks[lane][..rest.len()].copy_from_slice(rest);
            }
            (counters[lane], lengths[lane]) = (counter, rest.len().min(BLOCK) as u32);
            flags[lane] =
                if block == 0 { first_flags } else { 0 } | if rest.len() <= BLOCK { last_flags } else { 0 };
        }
        compress(&mut chaining, &transpose(bytemuck::cast(blocks)), [&counters, &lengths, &flags]);
        for (lane, &node) in (0..LANES).zip(group).filter(|&(_, &node)| nodes[node].last_block() == block) {
            values[node] = std::array::from_fn(|word| chaining[word][lane]);
        }
    }
}

/// From the 16 words of each lane to the 16 lanes of each word. Interleaving the two halves four times does that.
#[inline(always)]
fn transpose(words: [u32; 256]) -> [Lanes; 16] {
    #[inline(always)]
    fn interleave(words: &[u32; 256]) -> [u32; 256] {
        let mut mixed = [0; 256];
        for at in 0..128 {
            (mixed[2 * at], mixed[2 * at + 1]) = (words[at], words[128 + at]);
        }
        mixed
    }
    bytemuck::cast(interleave(&interleave(&interleave(&interleave(&words)))))
}

/// The compression function. The compiler vectorises the loop over the lanes, provided that no other loop is left in it.
#[inline(always)]
fn compress(chaining: &mut [Lanes; 8], blocks: &[Lanes; 16], [counters, lengths, flags]: [&Lanes; 3]) {
    for lane in 0..LANES {
        let (mut state, mut block) = ([0; 16], [0; 16]);
        (0..8).for_each(|word| state[word] = chaining[word][lane]);
        state[8..].copy_from_slice(&[
            IV[0],
            IV[1],
            IV[2],
            IV[3],
            counters[lane],
            0,
            lengths[lane],
            flags[lane],
        ]);
        (0..16).for_each(|word| block[word] = blocks[word][lane]);
        let (state, _) = round(round(round(round(round(round(round((state, block))))))));
        (0..8).for_each(|word| chaining[word][lane] = state[word] ^ state[word + 8]);
    }
}

/// Mixes the columns of the state and then its diagonals, and permutes the block for the next round.
#[inline(always)]
fn round((mut state, m): ([u32; 16], [u32; 16])) -> ([u32; 16], [u32; 16]) {
    mix(&mut state, [0, 4, 8, 12], m[0], m[1]);
    mix(&mut state, [1, 5, 9, 13], m[2], m[3]);
    mix(&mut state, [2, 6, 10, 14], m[4], m[5]);
    mix(&mut state, [3, 7, 11, 15], m[6], m[7]);
    mix(&mut state, [0, 5, 10, 15], m[8], m[9]);
    mix(&mut state, [1, 6, 11, 12], m[10], m[11]);
    mix(&mut state, [2, 7, 8, 13], m[12], m[13]);
    mix(&mut state, [3, 4, 9, 14], m[14], m[15]);
    (
        state,
        [
            m[2], m[6], m[3], m[10], m[7], m[0], m[4], m[13], m[1], m[11], m[12], m[5], m[9], m[14], m[15],
            m[8],
        ],
    )
}

/// The specification's function G.
#[inline(always)]
fn mix(state: &mut [u32; 16], [a, b, c, d]: [usize; 4], first: u32, second: u32) {
    for (word, far, near) in [(first, 16, 12), (second, 8, 7)] {
        state[a] = state[a].wrapping_add(word).wrapping_add(state[b]);
        state[d] = (state[d] ^ state[a]).rotate_right(far);
        state[c] = state[c].wrapping_add(state[d]);
        state[b] = (state[b] ^ state[c]).rotate_right(near);
    }
}

#[cfg(test)]
mod tests {
    use super::super::random;
    use super::*;

    #[test]
    fn every_kernel_gives_the_hashes_of_the_blake3_crate() {
        let bytes = Vec::from_iter((0..40_000).map(|at| random(1, at) as u8));
        // Every shape of a small tree, and both sides of each boundary of a block and of a chunk.
        let edges = (0..34).flat_map(|n| [n * BLOCK, n * CHUNK]).flat_map(|at| at.saturating_sub(1)..at + 2);
        let lengths = edges.chain((0..100).map(|n| random(2, n) as usize % 5000));
        let inputs = Vec::from_iter(lengths.enumerate().map(|(start, length)| &bytes[start..][..length]));
        let expected = Vec::from_iter(inputs.iter().map(|input| <[u8; 32]>::from(blake3::hash(input))));
        for kernel in Kernel::available() {
            for count in [0, 1, 8, 17, inputs.len()] {
                assert!(kernel.blake3_of_each(&inputs[..count]) == expected[..count], "{kernel:?}, {count}");
            }
        }
    }
}
