//! The steps that put texts into components, such that both texts of every match are in the same one.

use super::documents::Reader;
use super::lines::{Lines, bytes, fields, joined, malformed, number};
use super::plan::{Bands, Plan};
use crate::error::{Error, Result};
use crate::support::sets::UnionFind;

/// A document that can match nothing gives no line.
pub(super) fn sketch(plan: &Plan, lines: &mut Lines) -> Result<()> {
    let reader = Reader::new(plan)?;
    while let Some(line) = lines.next()? {
        let [key, document] = fields(&line)?;
        let Some(signature) = reader.signature(document)? else { continue };
        let [high, low]: [i64; 2] =
            bytemuck::pod_read_unaligned(&blake3::hash(document.as_bytes()).as_bytes()[..16]);
        let buckets = plan.bands.map_or(String::new(), |Bands { banding, .. }| {
            joined(
                (0..banding.bands)
                    .map(|band| u64::from(band) << 32 | u64::from(banding.key(&signature, band))),
            )
        });
        lines.write(format_args!("{key}\t{high}\t{low}\t{}\t{buckets}", hex::encode(&signature)))?;
    }
    Ok(())
}

/// A breadth-first search of each bucket. A text is compared only with those that are not reached yet, so near-copies take
/// linear time.
pub(super) fn span(plan: &Plan, lines: &mut Lines) -> Result<()> {
    let Bands { banding, screen } =
        plan.bands.ok_or_else(|| Error::usage("the plan has no bands; make it with `method: lsh`"))?;
    while let Some(bucket) = lines.next_group()? {
        let (mut keys, mut signatures) = (Vec::<i64>::new(), Vec::new());
        while let Some(line) = lines.next_in(&bucket)? {
            let [_, key, signature] = fields(&line)?;
            keys.push(number(key)?);
            signatures.extend(bytes(signature)?);
            if signatures.len() != keys.len() * banding.bytes() {
                return Err(malformed(signature));
            }
        }
        let signature = |text: usize| &signatures[text * banding.bytes()..][..banding.bytes()];
        let mut unreached = Vec::from_iter((0..keys.len()).rev());
        while let Some(first) = unreached.pop() {
            let mut reached = vec![first];
            while let Some(text) = reached.pop() {
                let passes =
                    |other: &mut usize| banding.agreement(signature(text), signature(*other)) >= screen;
                reached.extend(unreached.extract_if(.., passes));
                if text != first {
                    lines.write(format_args!("{}\t{}", keys[text], keys[first]))?;
                }
            }
        }
    }
    Ok(())
}

pub(super) fn connect(lines: &mut Lines) -> Result<()> {
    let mut edges = Vec::<[i64; 2]>::new();
    while let Some(line) = lines.next()? {
        let [a, b] = fields(&line)?;
        edges.push([number(a)?, number(b)?]);
    }
    let mut keys = edges.as_flattened().to_vec();
    keys.sort_unstable();
    keys.dedup();
    let (mut forest, place) =
        (UnionFind::new(keys.len() as u32), |key| keys.partition_point(|&it| it < key) as u32);
    edges.iter().for_each(|&[a, b]| forest.unite(place(a), place(b)));
    let mut roots = keys.iter().zip(forest.components());
    roots.try_for_each(|(key, &root)| lines.write(format_args!("{key}\t{}", keys[root as usize])))
}
