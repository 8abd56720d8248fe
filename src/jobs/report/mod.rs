//! `report`: one HTML page about the near-duplicates, of bounded size, that needs no network. It is complete without
//! its script, which only filters the pairs. `maud` escapes all that is put in it.

mod charts;
pub(crate) mod diff;
mod findings;
pub(crate) mod frame;
pub(crate) mod outcome;
mod page;

use std::path::Path;

use self::findings::Findings;
pub(crate) use self::findings::name_of;
use crate::engine::{Search, Strategy};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::stored::IndexCorpus;
use crate::support::wording::counted;
use crate::table::output::Output;

pub(crate) fn write_report(corpus: &IndexCorpus, search: &Search, path: &Path) -> Result<Summary> {
    search.refuse_rules("report")?;
    let (strategy, output) = (Strategy::choose(corpus, search)?, Output::file(path));
    let sink = output.open_for_text()?;
    let findings = Findings::gather(corpus, &strategy)?;
    output.announce(&corpus.context);
    sink.write_whole(&page::render(&findings))?;
    let pairs = counted(findings.histogram.from(0), "pair");
    let conclusion = format!("wrote {}, on {pairs} at or above {}", path.display(), strategy.threshold);
    Ok(Summary {
        notes: strategy.describe(findings.effort.skipped_buckets),
        conclusion,
        ..Summary::default()
    })
}
