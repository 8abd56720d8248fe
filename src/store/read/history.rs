//! Reading batches, sources and checkpoints. Their number keeps growing, so they stay in `meta` and are read a key at a time.

use std::ops::{ControlFlow, Range};

use super::snapshot::Snapshot;
use crate::error::Result;
use crate::store::rocks::Access;
use crate::store::state::{Checkpoint, Origin, Receipt, Section, decode};
use crate::store::tables::{Digest, Family};
use crate::support::ids::DocId;
use crate::table::value::{Header, align_columns};

type VisitMeta<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Result<ControlFlow<()>>;

impl Snapshot {
    /// Visits the keys of `meta` that start with `prefix`, from `start` on, until told to stop.
    pub(super) fn visit_meta(&self, prefix: &[u8], start: &[u8], visit: VisitMeta) -> Result<()> {
        let mut unsaved =
            self.unsaved.range(start.to_vec()..).take_while(|(key, _)| key.starts_with(prefix)).peekable();
        let mut cursor = self.database.cursor(Family::Meta, Access::Lookup);
        cursor.seek(start);
        loop {
            let saved = cursor.item(&[])?.filter(|(key, _)| key.starts_with(prefix));
            let (key, value) = match unsaved.next_if(|(key, _)| saved.is_none_or(|it| key.as_slice() <= it.0))
            {
                Some((key, value)) => (key.as_slice(), value.as_deref()),
                None => match saved {
                    Some((key, value)) => (key, Some(value)),
                    None => return Ok(()),
                },
            };
            if value.map(|value| visit(key, value)).transpose()?.is_some_and(|flow| flow.is_break()) {
                return Ok(());
            }
            if saved.is_some_and(|it| it.0 == key) {
                cursor.advance();
            }
        }
    }

    pub(in crate::store) fn for_each_meta(
        &self,
        prefix: &[u8],
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.visit_meta(prefix, prefix, &mut |key, value| visit(key, value).map(ControlFlow::Continue))
    }

    /// The last key up to a number, in a section whose keys are never deleted: its own number, and its value.
    fn last_up_to(&self, section: Section, number: u32) -> Result<(u32, Vec<u8>)> {
        let (prefix, key) = (section.key(&[]), section.key(&[number.into()]));
        let mut cursor = self.database.cursor(Family::Meta, Access::Lookup);
        cursor.seek_back(&key);
        let saved = cursor.item(&prefix)?;
        let unsaved = self.unsaved.range(prefix..=key).next_back();
        let unsaved = unsaved.and_then(|(key, value)| Some((&key[1..], value.as_deref()?)));
        let (key, value) = saved.max(unsaved).ok_or_else(|| self.damaged("its list of batches has a gap"))?;
        let [found] = Section::numbers(key);
        Ok((found as u32, value.into()))
    }

    /// The first document that came after a batch. Batch 0 is before all.
    pub fn first_document_after(&self, batch: u32) -> Result<DocId> {
        self.end_of_batch(batch).map(DocId)
    }

    fn end_of_batch(&self, batch: u32) -> Result<u32> {
        if batch == 0 || batch >= self.manifest.batches {
            return Ok(if batch == 0 { 0 } else { self.manifest.documents });
        }
        let (listed, start) = self.last_up_to(Section::Batches, batch + 1)?;
        Ok(decode::<u32>(&start, self.path())? + (batch + 1 - listed))
    }

    /// The documents of a batch, counted from 1.
    pub fn batch(&self, batch: u32) -> Result<Range<u32>> {
        Ok(self.end_of_batch(batch - 1)?..self.end_of_batch(batch)?)
    }

    /// Visits the number and the documents of each batch from `first` on.
    pub fn for_each_batch(
        &self,
        first: u32,
        mut visit: impl FnMut(u32, Range<u32>) -> Result<()>,
    ) -> Result<()> {
        let (last, mut batch, mut start) = (self.manifest.batches, first, self.end_of_batch(first - 1)?);
        // A batch has no key if the one before it has a single document. So between two keys, every batch has one
        // document, except the last, which has the rest.
        let mut visit_before = |listed: u64, end: u32| {
            while u64::from(batch) < listed {
                let next = if u64::from(batch) + 1 == listed { end } else { start + 1 };
                visit(batch, start..next)?;
                (batch, start) = (batch.saturating_add(1), next);
            }
            Ok(())
        };
        let (prefix, from) = (Section::Batches.key(&[]), Section::Batches.key(&[u64::from(first) + 1]));
        self.visit_meta(&prefix, &from, &mut |key, end| match Section::numbers(key) {
            [listed] if listed > last.into() => Ok(ControlFlow::Break(())),
            [listed] => visit_before(listed, decode(end, self.path())?).map(ControlFlow::Continue),
        })?;
        visit_before(u64::from(last) + 1, self.manifest.documents)
    }

    /// A document's origin, and all the documents that have it.
    pub fn origin(&self, document: DocId) -> Result<(Origin, Range<u32>)> {
        let mut found = None;
        self.visit_origins(document, |origin, documents| {
            found = Some((origin.clone(), documents));
            ControlFlow::Break(())
        })?;
        found.ok_or_else(|| self.damaged("its list of sources has a gap"))
    }

    /// Visits each origin and its documents, from that of `document` on, until told to stop.
    pub fn visit_origins(
        &self,
        DocId(document): DocId,
        mut visit: impl FnMut(&Origin, Range<u32>) -> ControlFlow<()>,
    ) -> Result<()> {
        let Some(last) = self.manifest.last_origin.as_ref() else { return Ok(()) };
        let mut flow = ControlFlow::Continue(());
        if document < last.first {
            let mut origin: Origin = decode(&self.last_up_to(Section::Origins, document)?.1, self.path())?;
            let from = Section::Origins.key(&[u64::from(document) + 1]);
            self.visit_meta(&Section::Origins.key(&[]), &from, &mut |_, next| {
                let next: Origin = decode(next, self.path())?;
                flow = visit(&origin, origin.first..next.first);
                origin = next;
                Ok(if origin.first >= last.first { ControlFlow::Break(()) } else { flow })
            })?;
        }
        if flow.is_continue() {
            let _ = visit(last, last.first..self.manifest.documents);
        }
        Ok(())
    }

    pub fn header(&self, origin: &Origin) -> Result<&Header> {
        let header = self.manifest.headers.get(origin.header as usize);
        header.ok_or_else(|| self.damaged("its list of columns has a gap"))
    }

    /// The positions of the live documents' headers, in the order in which they first came. An index without
    /// documents still has columns: those of its last header.
    pub fn live_headers(&self) -> Result<Vec<usize>> {
        let (headers, mut live) = (&self.manifest.headers, Vec::new());
        self.visit_origins(DocId(0), |origin, documents| {
            if !live.contains(&origin.header) && self.manifest.live_among(documents) > 0 {
                live.push(origin.header);
            }
            if live.len() == headers.len() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if live.is_empty() {
            return Ok(Vec::from_iter(headers.len().checked_sub(1)));
        }
        Ok(live
            .into_iter()
            .map(|position| position as usize)
            .filter(|&position| position < headers.len())
            .collect())
    }

    /// The stored columns of the live documents, in the order in which they first came.
    pub fn columns(&self) -> Result<Vec<String>> {
        let mut columns = Vec::new();
        for header in self.live_headers()? {
            align_columns(&self.manifest.headers[header].columns, &mut columns);
        }
        Ok(columns)
    }

    fn checkpoints_under(&self, numbers: &[u64]) -> Result<Vec<Checkpoint>> {
        let mut checkpoints = Vec::new();
        self.for_each_meta(&Section::Checkpoints.key(numbers), |_, value| {
            decode(value, self.path()).map(|checkpoint| checkpoints.push(checkpoint))
        })?;
        Ok(checkpoints)
    }

    /// The checkpoints that a section lists under these numbers.
    pub(in crate::store) fn checkpoints_listed(
        &self,
        section: Section,
        numbers: Range<u128>,
    ) -> Result<Vec<Checkpoint>> {
        let mut checkpoints = Vec::new();
        self.visit_meta(&section.key(&[]), &section.key(&[numbers.start as u64]), &mut |key, _| {
            let [number, first_row, serial] = Section::numbers(key);
            if !numbers.contains(&number.into()) {
                return Ok(ControlFlow::Break(()));
            }
            checkpoints.extend(self.checkpoints_under(&[first_row, serial])?);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(checkpoints)
    }

    /// The checkpoints that a source of this name and first row could match, oldest first.
    pub fn checkpoints(&self, first_row: u64, name: &str) -> Result<Vec<Checkpoint>> {
        let key = u128::from(Checkpoint::name_key(name));
        let mut checkpoints = self.checkpoints_listed(Section::CheckpointsByName, key..key + 1)?;
        checkpoints.retain(|checkpoint| checkpoint.first_row != first_row);
        checkpoints.extend(self.checkpoints_under(&[first_row])?);
        checkpoints.sort_by_key(|checkpoint| checkpoint.serial);
        Ok(checkpoints)
    }

    pub fn receipt(&self, key: &Digest) -> Result<Option<Receipt>> {
        let mut found = None;
        self.for_each_meta(&Receipt::key(key), |_, value| {
            decode(value, self.path()).map(|it| found = Some(it))
        })?;
        Ok(found)
    }

    /// Reads the whole history, and fails unless it agrees with the counts.
    pub(in crate::store) fn verify_history(&self) -> Result<()> {
        let manifest = &self.manifest;
        let (mut is_sound, mut last_start) = (true, 0);
        self.for_each_batch(1, |_, documents| {
            (is_sound, last_start) = (is_sound && documents.start <= documents.end, documents.start);
            Ok(())
        })?;
        let mut covered = 0;
        self.visit_origins(DocId(0), |origin, documents| {
            is_sound &= documents.start == covered && self.header(origin).is_ok();
            covered = documents.end;
            ControlFlow::Continue(())
        })?;
        if !is_sound || last_start != manifest.last_batch_start || covered != manifest.documents {
            return Err(self.damaged("its batches disagree with its documents"));
        }
        self.for_each_meta(&[], |key, value| match key.starts_with(&Section::Checkpoints.key(&[])) {
            true => decode::<Checkpoint>(value, self.path()).map(drop),
            false => Ok(()),
        })
    }
}
