//! Random operations, checked after each against a list of documents in memory.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use simidx::{
    Amount, DedupOptions, Deletion, Index, IngestOptions, Method, Metric, OnConflict, Output, Pair, Settings,
    Shingle,
};

use crate::answers::search;
use crate::brute_force;
use crate::support::Sandbox;

#[derive(Clone, Debug, PartialEq)]
struct Row {
    id: String,
    /// `None` in a row that a program added.
    tag: Option<String>,
    text: String,
}

#[derive(Clone, Debug)]
enum Operation {
    Add(Vec<Row>, OnConflict),
    /// Ingests these of the test's files under `replace`, and then does so again.
    Replace(Vec<usize>),
    Delete(usize),
    DeleteWhere(String),
    /// Undoes the batch that is so many before the last.
    Undo {
        back: u32,
        force: bool,
    },
    Compact,
    Reopen,
    DeferSyncs,
}

const FILES: usize = 4;

fn rows(tag: impl Strategy<Value = Option<String>>) -> impl Strategy<Value = Vec<Row>> {
    let text = prop_oneof!["([a-f]( [a-f]){0,3})?", "[ab]"];
    prop::collection::vec(("[g-r]", tag, text).prop_map(|(id, tag, text)| Row { id, tag, text }), 1..8)
}

fn operation() -> impl Strategy<Value = Operation> {
    let on_conflict = prop::sample::select(vec![OnConflict::Error, OnConflict::Skip, OnConflict::Replace]);
    prop_oneof![
        4 => (rows(Just(None)), on_conflict).prop_map(|(rows, action)| Operation::Add(rows, action)),
        5 => prop::collection::vec(0..FILES, 1..3).prop_map(Operation::Replace),
        2 => (0..12usize).prop_map(Operation::Delete),
        1 => "[xyz]".prop_map(Operation::DeleteWhere),
        4 => (0..4u32, any::<bool>()).prop_map(|(back, force)| Operation::Undo { back, force }),
        1 => Just(Operation::Compact),
        1 => Just(Operation::Reopen),
        1 => Just(Operation::DeferSyncs),
    ]
}

struct Document {
    row: Row,
    batch: u32,
    is_live: bool,
    is_purged: bool,
    /// The position of the document that it replaced.
    replaced: Option<usize>,
}

#[derive(Default)]
struct Model {
    /// All that were ever added.
    documents: Vec<Document>,
    batches: u32,
    undone: Vec<u32>,
}

impl Model {
    fn live(&mut self) -> impl Iterator<Item = &mut Document> {
        self.documents.iter_mut().filter(|it| it.is_live)
    }

    fn holder(&self, id: &str) -> Option<usize> {
        self.documents.iter().position(|it| it.is_live && it.row.id == id)
    }

    fn push(&mut self, row: &Row, batch: u32) {
        let replaced = self.holder(&row.id);
        replaced.iter().for_each(|&old| self.documents[old].is_live = false);
        self.documents.push(Document { row: row.clone(), batch, is_live: true, is_purged: false, replaced });
        self.batches = batch;
    }

    /// Whether all the rows were dealt with.
    fn add(&mut self, rows: &[Row], on_conflict: OnConflict) -> bool {
        let batch = self.batches + 1;
        for row in rows {
            match (self.holder(&row.id), on_conflict) {
                (Some(known), _) if self.documents[known].row.text == row.text => {}
                (Some(_), OnConflict::Skip) => {}
                (Some(_), OnConflict::Error) => return false,
                _ => self.push(row, batch),
            }
        }
        true
    }

    /// Each id must end up holding its last row. If an id comes twice, whether the rows in between become documents
    /// depends on what was ingested before, so the model takes that from the index: `order` has its live ids.
    fn replace(&mut self, rows: &[Row], order: &[String], batch: Option<u32>) {
        let last_row = |id: &str| rows.iter().rfind(|row| row.id == id);
        let live_before = Vec::from_iter(self.live().map(|it| it.row.clone()));
        let mut earlier = live_before.iter();
        let is_untouched = |id: &&String| {
            earlier.find(|row| row.id == **id).is_some_and(|row| last_row(id).is_none_or(|last| last == row))
        };
        for id in order.iter().skip_while(is_untouched) {
            let row = last_row(id).expect("only the ids of the files move");
            let changes = rows.iter().any(|row| row.id == *id && !live_before.contains(row));
            assert!(changes, "{id} was added again, though all its rows are the stored one");
            self.push(row, batch.unwrap());
        }
        for row in rows {
            assert_eq!(self.holder(&row.id).map(|it| &self.documents[it].row), last_row(&row.id));
        }
    }

    /// How many documents are deleted, restored and lost; `None` if it is refused.
    fn undo(&mut self, batch: u32, force: bool) -> Option<[u64; 3]> {
        let is_undone = |it: &Document| it.batch == batch || self.undone.contains(&it.batch);
        let deleted = Vec::from_iter(
            (0..self.documents.len())
                .filter(|&it| self.documents[it].is_live && self.documents[it].batch == batch),
        );
        let successor = |&document: &usize| {
            let mut earlier = std::iter::successors(Some(document), |&it| self.documents[it].replaced);
            earlier.find(|&it| !is_undone(&self.documents[it]))
        };
        let (lost, restored): (Vec<usize>, Vec<usize>) =
            deleted.iter().filter_map(successor).partition(|&it| self.documents[it].is_purged);
        if batch == 0 || !(lost.is_empty() || force) {
            return None;
        }
        deleted.iter().for_each(|&it| self.documents[it].is_live = false);
        restored.iter().for_each(|&it| self.documents[it].is_live = true);
        self.undone.push(batch);
        Some([deleted, restored, lost].map(|documents| documents.len() as u64))
    }

    fn assert_describes(&self, index: &Index) {
        let rows = Vec::from_iter(self.documents.iter().filter(|it| it.is_live).map(|it| &it.row));
        assert_eq!(Vec::from_iter(&stored_rows(index)), rows);
        let mut texts = Vec::from_iter(rows.iter().map(|row| row.text.as_str()));
        let pairs = brute_force::pairs(index.settings(), &texts, 0.45);
        let id = |position: usize| rows[position].id.clone();
        let named =
            |pairs: &[(usize, usize, f64)]| Vec::from_iter(pairs.iter().map(|it| (id(it.0), id(it.1), it.2)));
        let plain = |pair: simidx::Result<Pair>| pair.map(|it| (it.a, it.b, it.similarity)).unwrap();
        for search in [Method::Exact, Method::Lsh].map(|method| search(0.45, method)) {
            assert_eq!(Vec::from_iter(index.pairs(&search).unwrap().map(plain)), named(&pairs));
            let dropped = brute_force::duplicates(&pairs, texts.len());
            assert_eq!(Vec::from_iter(index.duplicates(&search).unwrap().map(plain)), named(&dropped));
            let clusters = brute_force::clusters(&pairs, texts.len()).into_iter();
            let clusters = clusters.map(|members| Vec::from_iter(members.into_iter().map(id)));
            assert!(index.clusters(&search).unwrap().map(Result::unwrap).eq(clusters));
            if !texts.is_empty() {
                let found = index
                    .query_id(&id(0), &search)
                    .unwrap()
                    .into_iter()
                    .map(|it| (id(0), it.id, it.similarity));
                assert!(found.eq(named(&pairs).into_iter().filter(|pair| pair.0 == id(0))));
            }
        }
        texts.sort();
        texts.dedup();
        let stats = index.stats();
        let counts = (stats.documents as usize, stats.distinct_texts as usize, stats.batches);
        assert_eq!(counts, (rows.len(), texts.len(), self.batches));
        index.check().unwrap();
    }
}

/// The live documents, in order.
fn stored_rows(index: &Index) -> Vec<Row> {
    let file = tempfile::Builder::new().suffix(".jsonl").tempfile().unwrap();
    let mut options = DedupOptions::default();
    options.mark = true;
    index.dedup(&options, &Output::file(file.path())).unwrap();
    let row = |line: &str| {
        let object: serde_json::Value = line.parse().unwrap();
        let value = |name: &str| object[name].as_str().map(String::from);
        let tag = value("tag").filter(|tag| !tag.is_empty());
        Row { id: value("id").unwrap(), tag, text: value("text").unwrap_or_default() }
    };
    std::fs::read_to_string(file.path()).unwrap().lines().map(row).collect()
}

fn settings(kind: usize) -> Settings {
    let metric = if kind == 1 { Metric::Cosine } else { Metric::Jaccard };
    let mut settings = brute_force::settings(Shingle::Words(1), metric, 0.45);
    // So that the bands miss nothing here.
    settings.recall = 0.999_999;
    settings.min_df = (kind == 2).then_some(Amount::Count(3));
    settings
}

proptest! {
    #![proptest_config(Config { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_index_behaves_as_a_list(
        kind in 0..3usize,
        files in prop::collection::vec(rows("[xy]".prop_map(Some)), FILES),
        operations in prop::collection::vec(operation(), 5..30),
    ) {
        let (sandbox, mut model) = (Sandbox::in_memory(), Model::default());
        for (number, rows) in files.iter().enumerate() {
            let lines = rows.iter().map(|row| format!("{},{},{}\n", row.id, row.tag.as_ref().unwrap(), row.text));
            sandbox.write(&format!("{number}.csv"), format!("id,tag,text\n{}", String::from_iter(lines)));
        }
        let mut replacing = IngestOptions::default();
        (replacing.id, replacing.text) = (Some("id".into()), vec!["text".into()]);
        replacing.on_conflict = OnConflict::Replace;

        let mut index = Index::create(sandbox.path("i"), &settings(kind)).unwrap();
        for operation in operations {
            match operation {
                Operation::Add(rows, on_conflict) => {
                    let added = index.add_with_ids(rows.iter().map(|row| (&row.id, &row.text)), on_conflict);
                    assert_eq!(added.is_ok(), model.add(&rows, on_conflict));
                }
                Operation::Replace(numbers) => {
                    let paths = Vec::from_iter(numbers.iter().map(|it| sandbox.path(&format!("{it}.csv"))));
                    let batch = index.ingest(&paths, &replacing).unwrap().batch;
                    let rows = Vec::from_iter(numbers.iter().flat_map(|&it| files[it].clone()));
                    let order = Vec::from_iter(stored_rows(&index).into_iter().map(|row| row.id));
                    model.replace(&rows, &order, batch);
                    assert_eq!(index.ingest(&paths, &replacing).unwrap().added, 0);
                }
                Operation::Delete(position) => match model.live().nth(position) {
                    Some(document) => {
                        assert_eq!(index.delete([&document.row.id]).unwrap(), 1);
                        document.is_live = false;
                    }
                    None => assert!(index.delete(["never added"]).is_err()),
                },
                Operation::DeleteWhere(tag) => {
                    let deleted = index.delete_by(&Deletion::Where(vec![("tag".into(), tag.clone())]));
                    assert_eq!(deleted.is_ok(), model.documents.iter().any(|it| it.row.tag.is_some()));
                    model.live().for_each(|it| it.is_live = it.row.tag.as_ref() != Some(&tag));
                }
                Operation::Undo { back, force } => {
                    let number = model.batches.saturating_sub(back);
                    let report = index.delete_by(&Deletion::Batch { number, force }).ok();
                    assert_eq!(report.map(|it| [it.deleted, it.restored, it.lost]), model.undo(number, force));
                }
                Operation::Compact => {
                    index.compact().unwrap();
                    model.documents.iter_mut().for_each(|it| it.is_purged = !it.is_live);
                }
                Operation::DeferSyncs => index.set_deferred_sync(true).unwrap(),
                Operation::Reopen => {
                    drop(index);
                    index = Index::open_to_write(sandbox.path("i")).unwrap();
                }
            }
            model.assert_describes(&index);
        }
        model.assert_describes(&Index::open(sandbox.path("i")).unwrap());
    }
}
