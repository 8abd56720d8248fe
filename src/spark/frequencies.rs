//! Document frequencies, a chunk of rows at a time. Spark sums the chunks' counts, and hands each chunk the sums of
//! its own features, so that no node needs them all.

use foldhash::HashMap;

use super::documents::Reader;
use super::lines::{Lines, fields, flattened, joined, number};
use super::plan::{Plan, signed};
use crate::error::Result;

/// A text that does not count still asks for the frequencies of its features. A chunk's first line has its documents.
pub(super) fn count(plan: &Plan, lines: &mut Lines) -> Result<()> {
    let reader = Reader::new(plan)?;
    while let Some(chunk) = lines.next_group()? {
        let (mut counts, mut documents) = (HashMap::<u64, u64>::default(), 0);
        while let Some(line) = lines.next_in(&chunk)? {
            let [_, counts_as, text] = fields(&line)?;
            let (weight, terms) = (number::<u64>(counts_as)?, reader.terms(text));
            documents += weight * u64::from(!terms.is_empty());
            terms.into_iter().for_each(|feature| *counts.entry(feature).or_default() += weight);
        }
        // In a fixed order, so that a task that is run again gives the same lines.
        let mut counts = Vec::from_iter(counts);
        counts.sort_unstable();
        for (feature, count) in counts {
            let documents = std::mem::take(&mut documents);
            lines.write(format_args!("{chunk}\t{}\t{count}\t{documents}", signed(feature)))?;
        }
    }
    Ok(())
}

pub(super) fn weigh(plan: &Plan, lines: &mut Lines) -> Result<()> {
    let reader = Reader::new(plan)?;
    while let Some(chunk) = lines.next_group()? {
        let mut frequencies = HashMap::<i64, u64>::default();
        while let Some(line) = lines.next_in(&chunk)? {
            let [_, key, value] = fields(&line)?;
            let Some(text) = value.strip_prefix(';') else {
                frequencies.insert(number(key)?, number(value)?);
                continue;
            };
            let frequency = |feature| frequencies.get(&signed(feature)).copied().unwrap_or(0);
            let listed = joined(reader.terms(text).into_iter().map(frequency));
            lines.write(format_args!("{key}\t{listed};{}", flattened(text)))?;
        }
    }
    Ok(())
}
