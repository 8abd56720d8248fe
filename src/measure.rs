//! How fast is the library from inside? For `tools/benchmark`, through a hidden command.

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::compare::sketch::{plan_for_index, sketch};
use crate::error::Result;
use crate::settings::Settings;
use crate::support::kernels::{Kernel, random};
use crate::support::spill::Scratch;
use crate::table::input::{Dialect, Piece, Source, find_column};

const TOKENS_A_DOCUMENT: u64 = 1000;

/// The time that `work` takes on these columns of each of a file's first rows.
pub(crate) fn time_rows(
    file: &Path,
    columns: &[&str],
    limit: usize,
    mut work: impl FnMut(&[&str]) -> Result<()>,
) -> Result<Vec<f64>> {
    let source = Source::open(file, &Scratch::new(None))?;
    let (mut rows, mut times) = (source.rows(&Dialect::default())?, Vec::new());
    let find = |name: &&str| find_column(source.name(), rows.columns(), name, "the measurement");
    let columns = columns.iter().map(find).collect::<Result<Vec<_>>>()?;
    while let Some(Piece::Rows(batch)) = rows.read()?.filter(|_| times.len() < limit) {
        for row in 0..batch.len().min(limit - times.len()) {
            let fields = Vec::from_iter(columns.iter().map(|&column| batch.field(row, column)));
            times.push(time(|| work(&fields))?);
        }
    }
    Ok(times)
}

/// In microseconds.
pub(crate) fn time(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let started = Instant::now();
    work().map(|()| started.elapsed().as_secs_f64() * 1e6)
}

pub(crate) fn summary(mut times: Vec<f64>) -> Value {
    times.sort_by(f64::total_cmp);
    json!({
        "count": times.len(),
        "mean_us": times.iter().sum::<f64>() / times.len() as f64,
        "median_us": times.get(times.len() / 2),
        "p99_us": times.get(times.len() * 99 / 100),
    })
}

/// Signatures of the default settings from ready-made tokens, on each instruction set.
pub(crate) fn time_kernels(mut print: impl FnMut(Value) -> Result<()>) -> Result<()> {
    let layout = plan_for_index(&Settings::default())?;
    let tokens: Vec<u64> = (0..100 * TOKENS_A_DOCUMENT).map(|n| random(0, n)).collect();
    for kernel in Kernel::available() {
        let (started, mut hashed, mut signatures) = (Instant::now(), 0, Vec::new());
        while started.elapsed() < Duration::from_secs(1) {
            signatures.clear();
            tokens
                .chunks(TOKENS_A_DOCUMENT as usize)
                .for_each(|text| sketch(kernel, layout, black_box(text), &[], &mut signatures));
            hashed += black_box(&signatures).len() / layout.bytes() * TOKENS_A_DOCUMENT as usize;
        }
        let speed = hashed as f64 / started.elapsed().as_secs_f64();
        print(json!({ "kernel": kernel.name(), "slots": layout.slots, "tokens_per_second": speed }))?;
    }
    Ok(())
}
