//! From texts to groups that hold every pair which shares a bucket and passes the screen.

use foldhash::HashMap;

use super::documents::Reader;
use super::forest::{Bucket, Forest, Met};
use super::lines::{Lines, bytes, fields, joined, malformed, number};
use super::plan::{Bands, Plan};
use crate::error::{Error, Result};
use crate::store::posting;

/// A document that can match nothing gives no line.
pub(super) fn sketch(plan: &Plan, lines: &mut Lines) -> Result<()> {
    let mut reader = Reader::new(plan)?;
    while let Some(line) = lines.next()? {
        let [key, document] = fields(&line)?;
        let Some(signature) = reader.signature(document) else { continue };
        let [high, low]: [i64; 2] =
            bytemuck::pod_read_unaligned(&blake3::hash(document.as_bytes()).as_bytes()[..16]);
        let buckets = plan.bands.map_or(String::new(), |Bands { layout, .. }| {
            joined((0..layout.bands).map(|band| posting(band, layout.key(&signature, band))))
        });
        lines.write(format_args!("{key}\t{high}\t{low}\t{}\t{buckets}", hex::encode(&signature)))?;
    }
    Ok(())
}

pub(super) fn span(plan: &Plan, lines: &mut Lines) -> Result<()> {
    let Bands { layout, screen } =
        plan.bands.ok_or_else(|| Error::Usage("the plan has no bands; make it with `method: lsh`".into()))?;
    let (size, mut keys, mut signatures) = (layout.bytes(), Vec::<i64>::new(), Vec::new());
    while let Some(name) = lines.next_group()? {
        let (mut forest, mut bucket) = (Forest::default(), Bucket::default());
        keys.clear();
        signatures.clear();
        while let Some(line) = lines.next_in(&name)? {
            let [_, key, signature] = fields(&line)?;
            let (node, own) = (forest.add(), bytes(signature)?);
            if own.len() != size {
                return Err(malformed(signature));
            }
            bucket.visit(|member| {
                if layout.agreement(&own, &signatures[member as usize * size..][..size]) >= screen {
                    forest.unite(member, node);
                }
                if forest.connects(member, node) { Met::Connected } else { Met::Other }
            });
            bucket.push(node);
            keys.push(number(key)?);
            signatures.extend(own);
        }
        for (node, key) in (0..).zip(&keys) {
            let root = forest.root(node);
            if root != node {
                lines.write(format_args!("{key}\t{}", keys[root as usize]))?;
            }
        }
    }
    Ok(())
}

pub(super) fn connect(lines: &mut Lines) -> Result<()> {
    let (mut forest, mut nodes) = (Forest::default(), HashMap::<i64, u32>::default());
    while let Some(line) = lines.next()? {
        let [a, b] = fields(&line)?;
        let [a, b] = [number(a)?, number(b)?].map(|key| *nodes.entry(key).or_insert_with(|| forest.add()));
        forest.unite(a, b);
    }
    let (mut least, mut nodes) = (vec![None; nodes.len()], Vec::from_iter(nodes));
    nodes.sort_unstable();
    nodes.into_iter().try_for_each(|(key, node)| {
        lines.write(format_args!("{key}\t{}", least[forest.root(node) as usize].get_or_insert(key)))
    })
}
