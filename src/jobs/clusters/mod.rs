//! `clusters`: the groups of documents that pairs connect.

mod chains;
mod listing;

use std::collections::BTreeMap;

use crate::support::wording::Thousands;

use self::chains::Chains;
pub(crate) use self::listing::Clusters;
use crate::engine::{Components, Join, Search, Strategy};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::show::{Show, Showable};
use crate::jobs::stored::IndexCorpus;
use crate::support::wording::counted;
use crate::table::output::{Cell, Column, Kind, Output, RowWriter};

pub(crate) fn find_clusters(corpus: &IndexCorpus, strategy: &Strategy) -> Result<Clusters> {
    let join = Join::new(corpus, strategy)?;
    let mut components = Components::new(&join);
    components.connect_all(&join)?;
    Clusters::new(&join, components, strategy.search.top, &mut |_, _| Ok(()))
}

pub(crate) fn write_clusters(corpus: &IndexCorpus, search: &Search, output: &Output) -> Result<Summary> {
    let show = Show::new(corpus, output)?;
    show.refuse_comparisons()?;
    let strategy = Strategy::choose(corpus, search)?;
    let mut columns = vec![Column::new("cluster", Kind::Integer), Column::new("id", Kind::Id)];
    columns.extend(show.columns(&[""]));
    let mut writer = RowWriter::create(output, columns)?;
    let (join, mut chains) = (Join::new(corpus, &strategy)?, Chains::default());
    let mut components = Components::new(&join);
    let effort = components.connect_all(&join)?;
    let mut clusters = Clusters::new(&join, components, search.top, &mut |groups, size| {
        chains.examine(&join, groups, size)
    })?;
    chains.flush(&join)?;
    drop(join);

    output.announce(&corpus.context);
    let (index, mut reader) = (&corpus.index, corpus.index.documents());
    while let Some(documents) = clusters.next()? {
        for &document in &documents {
            let row = if show.is_empty() { None } else { Some(reader.row(document)?) };
            let mut cells =
                vec![Cell::Integer(corpus.index.ordinal(documents[0])), Cell::Text(reader.id(document)?)];
            cells.extend(show.cells(corpus, &[row.as_ref().map(|row| row as &dyn Showable)], None)?);
            writer.write(&cells)?;
        }
        corpus.context.proceed()?;
    }
    let rows = writer.finish()?;

    let mut notes = strategy.describe(effort.skipped_buckets);
    if let Some((largest, _)) = clusters.sizes.last_key_value() {
        notes.push(format!(
            "sizes: {}; the largest has {}",
            size_ranges(&clusters.sizes),
            Thousands(*largest)
        ));
    }
    if let Some(chain) = chains.loosest {
        let [first, furthest] =
            [reader.id(chain.ends[0])?.into_owned(), reader.id(chain.ends[1])?.into_owned()];
        notes.push(format!(
            "{} found, whose ends are below the threshold to each other; the loosest is cluster {}, of {}, \
                 where {first} and {furthest} are only {:.2} alike. `simidx dedup` keeps such ends",
            counted(chains.count, "chain"),
            corpus.index.ordinal(chain.ends[0]),
            counted(chain.size, "document"),
            chain.similarity,
        ));
    }
    let members = clusters.sizes.iter().map(|(size, count)| size * count).sum();
    let conclusion = format!(
        "{} at {}, with {} of the {}",
        counted(clusters.sizes.values().sum(), "cluster"),
        strategy.threshold,
        Thousands(members),
        counted(index.live_documents(), "document"),
    );
    let counts = [
        ("documents", index.live_documents()),
        ("clusters", clusters.sizes.values().sum()),
        ("chains", chains.count),
    ];
    Ok(Summary { rows, notes, conclusion, counts: counts.into() })
}

fn size_ranges(sizes: &BTreeMap<u64, u64>) -> String {
    let ranges = [
        (2..=2, "2"),
        (3..=5, "3 to 5"),
        (6..=20, "6 to 20"),
        (21..=100, "21 to 100"),
        (101..=u64::MAX, "over 100"),
    ];
    let counts = ranges.map(|(range, name)| (sizes.range(range).map(|(_, count)| count).sum::<u64>(), name));
    let listed = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, name)| format!("{} of {name}", Thousands(*count)));
    listed.collect::<Vec<_>>().join(", ")
}
