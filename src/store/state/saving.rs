//! A manifest to and from the family `meta`. A commit writes its head, and only those other keys that it changes.

use std::collections::BTreeMap;

use roaring::RoaringBitmap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::keys::{MetaChanges, Section, decode, encode};
use super::manifest::Manifest;
use super::runs::{RecordRun, Run, Runs, SketchRun};
use crate::error::{Error, Result};
use crate::store::folder::FixedSettings;
use crate::store::rocks::{Access, AtomicWrite, Cursor, Database};
use crate::store::tables::{FRESH, Family, Key, TableId};
use crate::support::ids::DocId;

/// A set is stored under one key for each range of this many numbers, so that a change rewrites little.
const NUMBERS_A_KEY: u32 = 1 << 12;

/// The counts after a commit. The fields, in this order, are the format.
#[derive(Serialize, Deserialize)]
struct Head {
    has_ids: bool,
    documents: u32,
    texts: u32,
    documents_with_features: u64,
    purged: u64,
    batches: u32,
    last_batch_start: u32,
    batch_open: bool,
    next_checkpoint: u64,
    next_run: u64,
    fresh_bytes: u64,
}

#[derive(Serialize, Deserialize)]
enum ListedRun {
    Records(RecordRun),
    Postings(Run),
    SketchRun(SketchRun),
}

impl Manifest {
    /// In the order of their numbers in the format.
    fn sets(&self) -> [&RoaringBitmap; 4] {
        [
            self.deleted.numbers(),
            self.cut_short.numbers(),
            self.dead_texts.numbers(),
            self.blank_texts.numbers(),
        ]
    }

    /// Adds to `batch` the keys in which this state differs from `previous`, and its head.
    pub fn save(&self, previous: &Manifest, mut changes: MetaChanges, batch: &mut AtomicWrite) {
        for (number, (set, before)) in (0..).zip(self.sets().into_iter().zip(previous.sets())) {
            // A set that has not been edited is still shared between the two states.
            if !std::ptr::eq(set, before) {
                save_set(number, set, before, &mut changes);
            }
        }
        if !self.runs.is_unchanged_from(&previous.runs) {
            let (now, before) = (listed(&self.runs), listed(&previous.runs));
            changes
                .extend(before.keys().filter(|&key| !now.contains_key(key)).map(|key| (key.clone(), None)));
            let added = now.into_iter().filter(|(key, _)| !before.contains_key(key));
            changes.extend(added.map(|(key, run)| (key, Some(encode(&run)))));
        }
        for (position, header) in (0..).zip(self.headers.iter()).skip(previous.headers.len()) {
            changes.insert(Section::Headers.key(&[position]), Some(to_json(header)));
        }
        if !self.choices.is_unchanged_from(&previous.choices) {
            changes.insert(Section::Choices.key(&[]), Some(to_json(&*self.choices)));
        }
        for (key, value) in changes {
            match value {
                Some(value) => batch.put(Family::Meta, key, &value),
                None => batch.delete(Family::Meta, &key),
            }
        }
        let key = Key::new(&TableId::HEADS.prefix(self.runs.fresh()), &self.commit.to_be_bytes());
        batch.put(Family::Meta, key, &encode(&(self.head(), self.replacements_recorded_from)));
    }

    fn head(&self) -> Head {
        Head {
            has_ids: self.has_ids,
            documents: self.documents,
            texts: self.texts,
            documents_with_features: self.documents_with_features,
            purged: self.purged,
            batches: self.batches,
            last_batch_start: self.last_batch_start,
            batch_open: self.batch_open,
            next_checkpoint: self.next_checkpoint,
            next_run: self.next_run,
            fresh_bytes: self.fresh_bytes,
        }
    }

    /// Reads the latest state. It fails as damaged if a part is missing, or if it is older than the commit `synced`.
    pub fn load(database: &Database, fixed: FixedSettings, synced: u64) -> Result<Manifest> {
        let (index, mut cursor) = (&*database.index, database.cursor(Family::Meta, Access::Lookup));
        let mut manifest = Manifest::load_head(database, &mut cursor, fixed, synced)?;
        cursor.for_each(&Section::Sets.key(&[]), |key, value| {
            let set = match Section::numbers(key) {
                [0, _] => manifest.deleted.edit().numbers_mut(),
                [1, _] => manifest.cut_short.edit().numbers_mut(),
                [2, _] => manifest.dead_texts.edit().numbers_mut(),
                _ => manifest.blank_texts.edit().numbers_mut(),
            };
            *set |= decode::<RoaringBitmap>(value, index)?;
            Ok(())
        })?;
        let runs = manifest.runs.edit();
        cursor.for_each(&Section::Runs.key(&[]), |_, value| {
            match decode(value, index)? {
                ListedRun::Records(records) => runs.records.push(records),
                ListedRun::Postings(run) => runs.postings.push(run),
                ListedRun::SketchRun(sketches) => runs.sketch_run = Some(sketches),
            }
            Ok(())
        })?;
        runs.records.sort_by_key(|records| records.documents.start);
        cursor.for_each(&Section::Headers.key(&[]), |_, value| {
            from_json(value, database).map(|header| manifest.headers.edit().push(header))
        })?;
        cursor.for_each(&Section::Choices.key(&[]), |_, value| {
            from_json(value, database).map(|choices| *manifest.choices.edit() = choices)
        })?;
        cursor.seek_back(Section::Origins.key(&[u64::MAX]));
        if let Some((_, origin)) = cursor.item(&Section::Origins.key(&[]))? {
            manifest.last_origin = Some(decode(origin, index)?).into();
        }
        manifest.confirm_runs(database).map(|()| manifest)
    }

    fn load_head(
        database: &Database,
        cursor: &mut Cursor,
        fixed: FixedSettings,
        synced: u64,
    ) -> Result<Manifest> {
        let lost =
            || Error::damaged(&database.index, "a part of its write-ahead log is missing or has changed");
        cursor.seek_back(u64::MAX.to_be_bytes());
        let (key, head) = cursor.item(&[])?.ok_or_else(lost)?;
        let tier = key.first_chunk().map(|tier| u64::from_be_bytes(*tier));
        let (fresh_since, [commit]) =
            (tier.and_then(|tier| tier.checked_sub(FRESH)).ok_or_else(lost)?, Section::numbers(key));
        // Release 1.1 and earlier neither read nor write the number after the head.
        let (head, replacements_recorded_from) =
            decode::<(Head, DocId)>(head, &database.index).or_else(|_| {
                decode::<Head>(head, &database.index).map(|head| {
                    let end = DocId(head.documents);
                    (head, end)
                })
            })?;

        // Each writer starts a log file of its own. If one of those is lost, there is a gap among the heads.
        let mut next = fresh_since;
        cursor.for_each(&TableId::HEADS.prefix(FRESH | fresh_since), |_, _| {
            next += 1;
            Ok(())
        })?;
        if commit < synced || next != commit.wrapping_add(1) {
            return Err(lost());
        }
        Ok(Manifest {
            commit,
            has_ids: head.has_ids,
            documents: head.documents,
            texts: head.texts,
            documents_with_features: head.documents_with_features,
            purged: head.purged,
            batches: head.batches,
            last_batch_start: head.last_batch_start,
            batch_open: head.batch_open,
            next_checkpoint: head.next_checkpoint,
            next_run: head.next_run,
            fresh_bytes: head.fresh_bytes,
            replacements_recorded_from,
            runs: Runs { fresh_since, ..Runs::default() }.into(),
            ..Manifest::new(fixed)
        })
    }

    /// The documents of those commits that deleted no document with features, as far as the heads that are still stored
    /// show it. It is only worked out if some replacements may be unrecorded.
    pub fn plain_additions(&self, database: &Database) -> Result<RoaringBitmap> {
        let (mut documents, mut previous) = (RoaringBitmap::new(), None::<Head>);
        if self.replacements_recorded_from == DocId(0) {
            return Ok(documents);
        }
        let heads = TableId::HEADS.prefix(self.runs.fresh());
        database.cursor(Family::Meta, Access::Scan).for_each(&heads, |_, head| {
            let head: Head = decode(head, &database.index)?;
            if let Some(previous) = &previous {
                let added = previous.documents..head.documents;
                if head.documents_with_features == previous.documents_with_features + added.len() as u64 {
                    documents.insert_range(added);
                }
            }
            previous = Some(head);
            Ok(())
        })?;
        Ok(documents)
    }

    /// Fails unless the database has every file of every run.
    pub fn confirm_runs(&self, database: &Database) -> Result<()> {
        let files = database.files()?;
        for run in self.runs.iter() {
            for (family, size) in Family::OF_RUNS.into_iter().zip(run.sizes) {
                if size > 0 && files.get(&(family, run.number)) != Some(&size) {
                    let problem = format!("a file of run {} ({size} bytes) is missing", run.number);
                    return Err(Error::damaged(&database.index, problem));
                }
            }
        }
        Ok(())
    }
}

fn save_set(number: u64, set: &RoaringBitmap, before: &RoaringBitmap, changes: &mut MetaChanges) {
    let mut changed = set ^ before;
    while let Some(first) = changed.min().map(|member| member - member % NUMBERS_A_KEY) {
        let numbers = first..=first + (NUMBERS_A_KEY - 1);
        let mut members = RoaringBitmap::new();
        members.insert_range(numbers.clone());
        members &= set;
        members.optimize();
        let key = Section::Sets.key(&[number, first.into()]);
        changes.insert(key, (!members.is_empty()).then(|| encode(&members)));
        changed.remove_range(numbers);
    }
}

fn listed(runs: &Runs) -> BTreeMap<Vec<u8>, ListedRun> {
    let records = runs.records.iter().map(|it| (it.run.number, ListedRun::Records(it.clone())));
    let postings = runs.postings.iter().map(|it| (it.number, ListedRun::Postings(it.clone())));
    let sketches = runs.sketch_run.iter().map(|it| (it.run.number, ListedRun::SketchRun(it.clone())));
    records.chain(postings).chain(sketches).map(|(number, run)| (Section::Runs.key(&[number]), run)).collect()
}

fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("names of columns can be written as JSON")
}

fn from_json<T: DeserializeOwned>(bytes: &[u8], database: &Database) -> Result<T> {
    serde_json::from_slice(bytes)
        .map_err(|error| Error::damaged(&database.index, format!("its columns cannot be decoded ({error})")))
}
