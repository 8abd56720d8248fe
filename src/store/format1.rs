//! Format 1, which had one column family and kept its whole state in the settings file. A reader sees it as format 2.
//!
//! The first writer copies it to a new database, replaces the settings file, and then renames the new database to the old
//! one's name. The types here must not change: their fields, in this order, are what bincode wrote.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;
use serde::Deserialize;

use super::failpoint::failpoint;
use super::folder::{self, DATABASE, FixedSettings, SettingsFile};
use super::rocks::FamilyMap;
use super::state::{self, Manifest, MetaChanges, Runs, Section, decode, encode};
use super::tables::{Family, TableId};
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::error::{IoContext, Result};
use crate::settings;
use crate::support::sets::IdSet;
use crate::table::value::Header;

/// The new database, until it takes the old one's name. It is the index's database from the moment that the settings
/// file says format 2.
pub(super) const MIGRATED: &str = "db.migrated";
const RETIRED: &str = "db.retired";

pub(super) const FAMILY_MAP: FamilyMap = FamilyMap {
    families: &[Family::Default],
    place: |TableId { family, number }| TableId {
        family: Family::Default,
        number: if family == Family::Buckets { 256 + number } else { number },
    },
};

/// The folder of the database that goes with this settings file.
pub(super) fn database_folder(index: &Path, settings_file: &SettingsFile) -> PathBuf {
    let migrated = index.join(MIGRATED);
    if settings_file.version > 1 && has_files(&migrated) { migrated } else { index.join(DATABASE) }
}

/// An empty folder is no database: RocksDB's binding can make one under a name that has just been moved.
fn has_files(folder: &Path) -> bool {
    fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
}

/// Ends a migration whose new settings file is in place, if there is one.
pub(super) fn retire_old_database(index: &Path) -> Result<()> {
    if has_files(&index.join(MIGRATED)) {
        folder::sync(index)?;
        if has_files(&index.join(DATABASE)) {
            fs::rename(index.join(DATABASE), index.join(RETIRED)).doing("migrate", index)?;
        }
        failpoint("old-database-retired")?;
        fs::rename(index.join(MIGRATED), index.join(DATABASE)).doing("migrate", index)?;
    }
    // This removes only an empty folder.
    fs::remove_dir(index.join(MIGRATED)).ok();
    // NFS refuses this while a file is open. A later writer then tries again.
    folder::remove(&index.join(RETIRED)).ok();
    Ok(())
}

/// The state in a settings file of format 1, with the keys that its history would have in `meta`.
pub(super) fn read(settings_file: &SettingsFile, index: &Path) -> Result<(Manifest, MetaChanges)> {
    let old: OldManifest = decode(&settings_file.body, index)?;
    let mut history = MetaChanges::new();
    for (batch, start) in (1..).zip(&old.batches) {
        history.insert(Section::Batches.key(&[batch]), Some(encode(start)));
    }
    let origins: Vec<state::Origin> = old.origins.into_iter().map(Origin::convert).collect();
    for origin in &origins {
        history.insert(Section::Origins.key(&[origin.first.into()]), Some(encode(origin)));
    }
    let next_checkpoint = old.checkpoints.len() as u64;
    for checkpoint in (0..).zip(old.checkpoints).map(|(serial, checkpoint)| checkpoint.convert(serial)) {
        let document = checkpoint.cut.as_ref().map_or(0, |cut| cut.document.0);
        let origin = origins[..origins.partition_point(|origin| origin.first <= document)].last();
        checkpoint.save(origin.map_or("", |origin| &origin.source), &mut history);
    }
    let runs = Runs {
        records: old.record_runs.into_iter().map(RecordRun::convert).collect(),
        postings: old.posting_runs.into_iter().map(Run::convert).collect(),
        sketch_run: old.sketch_run.map(|SketchRun { run, documents, deleted }| state::SketchRun {
            run: run.convert(),
            documents,
            deleted,
        }),
        ..Runs::default()
    };
    let fixed = FixedSettings {
        settings: old.settings.convert(),
        analysis: Analysis::First,
        banding: old.banding.convert(),
    };
    let manifest = Manifest {
        has_ids: old.has_ids,
        documents: old.documents,
        texts: old.texts,
        documents_with_features: old.documents_with_features,
        deleted: IdSet::from(old.deleted).into(),
        cut_short: IdSet::from(old.cut_short).into(),
        purged: old.purged,
        dead_texts: IdSet::from(old.dead_texts).into(),
        blank_texts: IdSet::from(old.blank_texts).into(),
        batches: old.batches.len() as u32,
        last_batch_start: old.batches.last().copied().unwrap_or(0),
        batch_open: old.batch_open,
        last_origin: origins.last().cloned().into(),
        headers: Vec::from_iter(old.headers.into_iter().map(Header::of_strings)).into(),
        choices: Vec::from_iter(old.choices.into_iter().map(ColumnChoice::convert)).into(),
        next_checkpoint,
        replacements_recorded_from: old.documents.into(),
        runs: runs.into(),
        ..Manifest::new(fixed)
    };
    Ok((manifest, history))
}

#[derive(Deserialize)]
struct OldManifest {
    settings: Settings,
    banding: StoredBanding,
    has_ids: bool,
    documents: u32,
    texts: u32,
    documents_with_features: u64,
    deleted: RoaringBitmap,
    cut_short: RoaringBitmap,
    purged: u64,
    dead_texts: RoaringBitmap,
    blank_texts: RoaringBitmap,
    batches: Vec<u32>,
    batch_open: bool,
    origins: Vec<Origin>,
    headers: Vec<Vec<String>>,
    choices: Vec<ColumnChoice>,
    checkpoints: Vec<Checkpoint>,
    record_runs: Vec<RecordRun>,
    posting_runs: Vec<Run>,
    sketch_run: Option<SketchRun>,
}

/// The enums are public, and so keep their variants in their order.
#[derive(Deserialize)]
struct Settings {
    preset: Option<String>,
    shingle: settings::Shingle,
    metric: settings::Metric,
    threshold: f64,
    recall: f64,
    bands: Option<(u32, u32)>,
    keep_case: bool,
    strip_html: bool,
    drop_punctuation: bool,
    stopwords: BTreeSet<String>,
    drop_numbers: bool,
    min_word_length: u32,
    lemmatize: bool,
    stem: Option<String>,
    min_features: u32,
    min_df: Option<settings::Amount>,
    max_df: Option<settings::Amount>,
    vocabulary: Option<u64>,
}

#[derive(Deserialize)]
struct StoredBanding {
    metric: settings::Metric,
    bands: u32,
    rows: u32,
    slots: u32,
}

#[derive(Deserialize)]
struct Origin {
    first: u32,
    source: String,
    header: u32,
}

#[derive(Deserialize)]
struct ColumnChoice {
    text: Vec<String>,
    id: Option<String>,
    keep: Option<Vec<String>>,
    /// Each side table's file and columns.
    joins: Vec<(String, Vec<String>)>,
    no_header: bool,
}

#[derive(Deserialize)]
struct Checkpoint {
    batch: u32,
    first_row: u64,
    rows: u32,
    content: [u8; 32],
    taken: RoaringBitmap,
    relies_on_others: bool,
    cut: Option<state::CutRow>,
}

#[derive(Deserialize)]
struct Run {
    number: u64,
    bytes: u64,
}

#[derive(Deserialize)]
struct RecordRun {
    run: Run,
    documents: Range<u32>,
    texts: Range<u32>,
}

#[derive(Deserialize)]
struct SketchRun {
    run: Run,
    documents: u32,
    deleted: u64,
}

impl Settings {
    fn convert(self) -> settings::Settings {
        settings::Settings {
            preset: self.preset,
            shingle: self.shingle,
            metric: self.metric,
            threshold: self.threshold,
            recall: self.recall,
            bands: self.bands,
            keep_case: self.keep_case,
            strip_html: self.strip_html,
            drop_punctuation: self.drop_punctuation,
            stopwords: self.stopwords,
            drop_numbers: self.drop_numbers,
            min_word_length: self.min_word_length,
            lemmatize: self.lemmatize,
            stem: self.stem,
            min_features: self.min_features,
            min_df: self.min_df,
            max_df: self.max_df,
            vocabulary: self.vocabulary,
            ..settings::Settings::default()
        }
    }
}

impl StoredBanding {
    fn convert(self) -> Banding {
        let StoredBanding { metric, bands, rows, slots } = self;
        Banding::with_slots(metric, bands, rows, slots)
    }
}

impl Origin {
    fn convert(self) -> state::Origin {
        state::Origin { first: self.first, source: self.source, header: self.header }
    }
}

impl ColumnChoice {
    fn convert(self) -> state::ColumnChoice {
        let ColumnChoice { text, id, keep, joins, no_header } = self;
        let joins = joins.into_iter().map(|(file, columns)| state::Join { file, columns }).collect();
        state::ColumnChoice { text, id, keep, joins, no_header, vector: None, model: None }
    }
}

impl Checkpoint {
    fn convert(self, serial: u64) -> state::Checkpoint {
        let Checkpoint { batch, first_row, rows, content, taken, relies_on_others, cut } = self;
        state::Checkpoint { serial, batch, first_row, rows, content, taken, relies_on_others, cut }
    }
}

impl Run {
    fn convert(self) -> state::Run {
        state::Run { number: self.number, sizes: [self.bytes, 0, 0], ..state::Run::default() }
    }
}

impl RecordRun {
    fn convert(self) -> state::RecordRun {
        state::RecordRun { run: self.run.convert(), documents: self.documents, texts: self.texts }
    }
}
