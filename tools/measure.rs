//! Times the library from inside one process, for `tools/benchmark`. The crash tests use `live` as a program that adds
//! one document at a time. Build it with `cargo build --release --example measure`.

// The kernels are private to the library, and use nothing else of it.
#[allow(dead_code, unused_imports)]
#[path = "../src/support/kernels/mod.rs"]
mod kernels;

use std::hint::black_box;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Args, Parser};
use serde_json::{Value, json};
use simidx::{Index, OnConflict, Search, Settings};

use crate::kernels::{Kernel, LANES, random};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const OPENINGS: usize = 51;
const FEW_MATCHES: usize = 10;
const TOKENS_A_DOCUMENT: usize = 1000;
/// As in a signature of the default settings.
const SLOTS: usize = 64;

#[derive(Parser)]
enum Measure {
    /// MinHash on ready-made tokens, on each instruction set
    Kernels,
    /// The time of `Index::query` for each of a CSV file's first rows
    Query(Rows),
    /// The time of a query and then an add, for each of them
    Live(Live),
    /// The time of `Index::open`
    Open { index: PathBuf },
}

#[derive(Args)]
struct Rows {
    index: PathBuf,
    #[arg(long)]
    file: PathBuf,
    #[arg(long)]
    text: String,
    #[arg(long)]
    id: Option<String>,
    #[arg(long, default_value_t = usize::MAX)]
    limit: usize,
}

#[derive(Args)]
struct Live {
    #[command(flatten)]
    rows: Rows,
    /// Defer the syncs, to one for so many rows
    #[arg(long)]
    sync_every: Option<usize>,
    /// Only add
    #[arg(long)]
    no_query: bool,
    /// Print how many rows are durable, whenever more are
    #[arg(long)]
    acknowledge: bool,
}

fn main() -> ExitCode {
    let _failpoints = fail::has_failpoints().then(fail::FailScenario::setup);
    // A limit on the size of files should fail the write, and not kill the process.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()).ok();
    let Err(error) = run(Measure::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

fn run(measure: Measure) -> Result<()> {
    match measure {
        Measure::Kernels => Kernel::available().into_iter().for_each(time_kernel),
        Measure::Query(rows) => time_queries(&rows)?,
        Measure::Live(live) => time_adds(&live)?,
        Measure::Open { index } => {
            let open = |_| microseconds(|| Ok(Index::open(&index).map(drop)?));
            println!("{}", summary((0..OPENINGS).map(open).collect::<Result<_>>()?));
        }
    }
    Ok(())
}

fn time_kernel(kernel: Kernel) {
    let tokens = Vec::from_iter((0..100 * TOKENS_A_DOCUMENT as u64).map(|n| random(0, n) as u32));
    let multipliers: [u32; SLOTS] = std::array::from_fn(|slot| random(1, slot as u64) as u32 | 1);
    let (started, mut hashed) = (Instant::now(), 0);
    while started.elapsed() < Duration::from_secs(1) {
        for document in tokens.chunks(TOKENS_A_DOCUMENT) {
            for multipliers in multipliers.as_chunks::<LANES>().0 {
                kernel.lower_minima(black_box(document), multipliers, black_box(&mut [u32::MAX; LANES]));
            }
        }
        hashed += tokens.len();
    }
    let speed = hashed as f64 / started.elapsed().as_secs_f64();
    println!("{}", json!({ "kernel": kernel.name(), "slots": SLOTS, "tokens_per_second": speed }));
}

fn time_queries(rows: &Rows) -> Result<()> {
    let (index, mut matches) = (Index::open(&rows.index)?, Vec::new());
    let times = rows
        .time_each(|text, _| Ok(index.query(text, &Search::default()).map(|it| matches.push(it.len()))?))?;
    let few = times.iter().zip(matches).filter(|&(_, matches)| matches <= FEW_MATCHES);
    let few = summary(few.map(|(&time, _)| time).collect());
    let mut figures = summary(times);
    figures["few_matches"] = few;
    println!("{figures}");
    Ok(())
}

fn time_adds(live: &Live) -> Result<()> {
    let path = &live.rows.index;
    let index =
        if path.exists() { Index::open_to_write(path)? } else { Index::create(path, &Settings::default())? };
    index.set_deferred_sync(live.sync_every.is_some())?;
    let mut added = 0;
    let mut times = live.rows.time_each(|text, id| {
        if !live.no_query {
            black_box(index.query(text, &Search::default())?);
        }
        match id {
            Some(id) => index.add_with_ids([(id, text)], OnConflict::Error).map(drop)?,
            None => index.add([text]).map(drop)?,
        }
        added += 1;
        if live.sync_every.is_some_and(|rows| added % rows == 0) {
            index.sync()?;
        }
        if live.acknowledge && live.sync_every.is_none_or(|rows| added % rows == 0) {
            println!("{added}");
        }
        Ok(())
    })?;
    let last_sync = microseconds(|| Ok(index.sync()?))?;
    times.last_mut().into_iter().for_each(|last| *last += last_sync);
    if !live.acknowledge {
        println!("{}", summary(times));
    }
    Ok(())
}

impl Rows {
    /// The time that `work` takes on the text and the id of each row.
    fn time_each(&self, mut work: impl FnMut(&str, Option<&str>) -> Result<()>) -> Result<Vec<f64>> {
        let mut reader = csv::Reader::from_path(&self.file)?;
        let header = reader.headers()?.clone();
        let find = |name: &String| {
            header.iter().position(|column| column == name).ok_or(format!("no column {name}"))
        };
        let (text, id) = (find(&self.text)?, self.id.as_ref().map(find).transpose()?);
        let time_row = |row: csv::Result<csv::StringRecord>| {
            let row = row?;
            microseconds(|| work(&row[text], id.map(|id| &row[id])))
        };
        reader.records().take(self.limit).map(time_row).collect()
    }
}

fn microseconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let started = Instant::now();
    work().map(|()| started.elapsed().as_secs_f64() * 1e6)
}

fn summary(mut times: Vec<f64>) -> Value {
    times.sort_by(f64::total_cmp);
    json!({
        "count": times.len(),
        "mean_us": times.iter().sum::<f64>() / times.len() as f64,
        "median_us": times.get(times.len() / 2),
        "p99_us": times.get(times.len() * 99 / 100),
    })
}
