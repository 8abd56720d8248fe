//! An embedded, persistent near-duplicate index: exact scores, a stated recall, and safe to kill at any moment.
//!
//! An [`Index`] is a folder. Add documents to it, then ask what resembles a text, or for every similar pair.
//!
//! ```
//! use simidx::{Index, Search, Settings};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("reviews.idx");
//! let index = Index::create(&path, &Settings::default())?;
//! index.add([
//!     "The battery lasts all week, and the screen is easy to read outdoors.",
//!     "It arrived broken, and nobody answered my letters.",
//!     "The battery lasts all week, and the screen is easy to read outdoors!!",
//! ])?;
//!
//! let matches = index.query("it arrived BROKEN, and nobody answered my letters", &Search::default())?;
//! assert_eq!(matches[0].id, "2");
//!
//! for pair in index.pairs(&Search::default())? {
//!     let pair = pair?;
//!     assert_eq!((pair.a.as_str(), pair.b.as_str(), pair.similarity), ("1", "3", 0.954545));
//! }
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! # Files that keep arriving
//!
//! [`Index::ingest`] reads CSV, JSON Lines and Parquet, compressed or not. It knows a file by its content, so
//! repeating an ingest adds nothing, and one that was killed goes on where it stopped. [`Search::since`] asks
//! only about what is new.
//!
//! ```
//! use simidx::{Index, IngestOptions, Search, Settings};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let [path, monday, tuesday] = ["films.idx", "monday.csv", "tuesday.csv"].map(|name| folder.path().join(name));
//! std::fs::write(&monday, "key,plot\nm1,A shark terrorises a beach town\nm2,Toys come alive\n").unwrap();
//! std::fs::write(&tuesday, "key,plot\nt1,The beach town that a shark terrorises\n").unwrap();
//!
//! let index = Index::create(&path, &Settings::preset("questions")?)?;
//! let mut options = IngestOptions::default();
//! options.text = vec!["plot".into()];
//! options.id = Some("key".into());
//! index.ingest(&[&monday], &options)?;
//!
//! // The index remembers its columns.
//! let report = index.ingest(&[&monday, &tuesday], &IngestOptions::default())?;
//! assert_eq!((report.added, report.repeated, report.batch), (1, 2, Some(2)));
//!
//! let mut search = Search::default();
//! search.since = Some(1);
//! let pair = index.pairs(&search)?.next().unwrap()?;
//! assert_eq!((pair.a.as_str(), pair.b.as_str()), ("m1", "t1"));
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! # Checking each document as it arrives
//!
//! A query and an [`Index::add`] cost one sync of the disk. [`Index::filter_texts`] does both for each text, and
//! [`Index::filter`] for the rows of files.
//!
//! ```
//! use simidx::{FilterOptions, Index, Settings};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! let index = Index::create(folder.path(), &Settings::default())?;
//! let mut options = FilterOptions::default();
//! options.add = true;
//!
//! let posts = ["Free kittens, ask at the bakery", "Lost: a red umbrella", "FREE kittens, ask at the bakery!"];
//! let originals = index.filter_texts(posts, &options)?;
//! assert!(originals[0].is_none() && originals[1].is_none());
//! assert_eq!(originals[2].as_ref().unwrap().id, "1");
//! assert_eq!(index.stats().documents, 2);
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! Where even one sync is too slow, defer them:
//!
//! ```
//! # use simidx::{Index, Settings};
//! # let folder = tempfile::tempdir().unwrap();
//! # let index = Index::create(folder.path(), &Settings::default())?;
//! index.set_deferred_sync(true)?;
//! for number in 0..1000 {
//!     index.add([format!("post {number}")])?; // safe from a kill, and seen by readers
//! }
//! index.sync()?; // safe from a power cut too
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! # Rows in files
//!
//! Whatever the command prints, one call writes to an [`Output`], in CSV, JSON Lines or Parquet.
//!
//! ```
//! use simidx::{DedupOptions, Index, Output, Search, Settings};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let [path, pairs, clean] = ["i", "pairs.csv", "clean.jsonl"].map(|name| folder.path().join(name));
//! let index = Index::create(&path, &Settings::default())?;
//! index.add(["Sold out", "sold out", "In stock"])?;
//!
//! let mut output = Output::file(&pairs);
//! output.show = vec!["text".into()];
//! index.write_pairs(&Search::default(), &output)?;
//! assert!(std::fs::read_to_string(&pairs).unwrap().ends_with("1,2,1.000000,Sold out,sold out\n"));
//!
//! assert_eq!(index.dedup(&DedupOptions::default(), &Output::file(&clean))?.rows, 2);
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! # One question about some files
//!
//! [`Index::temporary`] has no folder, and spends no time on durability. Here it is the right side of a
//! [link](Index::link).
//!
//! ```
//! use simidx::{Index, IngestOptions, LinkOptions, Output, Settings};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let [ours, theirs, links] = ["ours.csv", "theirs.csv", "links.csv"].map(|name| folder.path().join(name));
//! std::fs::write(&ours, "name\nCafé Zürich AG\nNorthwind Traders\n").unwrap();
//! std::fs::write(&theirs, "name\nBlue Yonder\ncafe zurich ag\n").unwrap();
//!
//! let right = Index::temporary(&Settings::preset("names")?)?;
//! right.ingest(&[&theirs], &IngestOptions::default())?;
//! right.link(&[&ours], &LinkOptions::default(), &Output::file(&links))?;
//! assert_eq!(std::fs::read_to_string(&links).unwrap(), "id_left,id_right,similarity\n1,2,1.000000\n2,,\n");
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! # Matching records
//!
//! [`Records`] compares rows field by field, to find those that describe the same person or thing. It needs no index.
//!
//! # Results as values
//!
//! [`Rows::collect`] gives any job's rows in memory, and [`Output::sink`] streams them to a [`RowSink`] of your own.
//! The [`Summary`] has the job's counts.
//!
//! ```
//! use simidx::{DedupOptions, Index, Rows, Settings, Value};
//!
//! let index = Index::temporary(&Settings::default())?;
//! index.add(["Sold out", "sold out", "In stock"])?;
//!
//! let (kept, summary) = Rows::collect(|output| index.dedup(&DedupOptions::default(), &output))?;
//! assert_eq!(kept.columns, ["text"]);
//! assert_eq!(kept.rows, [[Value::Text("Sold out".into())], [Value::Text("In stock".into())]]);
//! assert_eq!(summary.counts["dropped"], 1);
//! # Ok::<(), simidx::Error>(())
//! ```
//!
//! # Features
//!
//! The default feature `cli` builds the command. A program that uses only the library compiles sooner with
//! `default-features = false`.
//!
//! # Threads and processes
//!
//! An [`Index`] can be shared between threads: reads go on during a write, and each sees one committed state.
//! One process at a time can write; any number can [`Index::open`] it meanwhile. Long jobs use the current
//! `rayon` pool, and keep within [`Index::set_memory`]. [`Index::with_control`] lets you watch or cancel one of them.

// Some of the library serves only the command and the binding.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod compare;
mod engine;
mod error;
mod index;
mod jobs;
#[cfg(feature = "python")]
mod python;
mod settings;
#[cfg(feature = "cli")]
mod spark;
mod store;
mod support;
mod table;

pub use compare::text::passages::Unit;
pub use engine::{Method, Prefer, Search};
pub use error::{Error, Result};
pub use index::{Document, Index, Pair, Records, Stats, Subject};
pub use jobs::Summary;
pub use jobs::dedup::DedupOptions;
pub use jobs::delete::{DeleteReport, Deletion};
pub use jobs::eval::EvalOptions;
pub use jobs::filter::{FilterOptions, FilterReport};
pub use jobs::ingest::{IngestOptions, IngestReport, OnConflict};
pub use jobs::link::LinkOptions;
pub use jobs::records::{FieldLinkOptions, MatchOptions, ResolveOptions, Take};
pub use jobs::stored::Match;
pub use jobs::trim::{TrimOptions, TrimReport};
pub use settings::{Amount, Metric, Settings, Shingle};
pub use support::progress::{JobControl, Progress};
pub use support::wording::NamedOption;
pub use table::output::{Format, Output, RowSink, Rows, Value};
