//! How rows are matched field by field.

use std::path::PathBuf;

use clap::Args;

use super::OutputFlags;
use crate::{MatchOptions, Search};

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Matching by field")]
pub(crate) struct MatchFlags {
    /// The columns to match by, as COL or LEFT_COL=RIGHT_COL; `all` is every other but the id. A :KIND of text, name,
    /// code, number, date, exact or vector takes the place of the inferred one
    #[arg(long, value_name = "COL[:KIND]", value_delimiter = ',')]
    fields: Vec<String>,
    /// Write what was learnt, as JSON
    #[arg(long, value_name = "FILE")]
    save_model: Option<PathBuf>,
    /// Use a saved model and its fields, and learn nothing
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Write the most doubtful pairs side by side, with an empty verdict column; .xlsx marks what differs
    #[arg(long, value_name = "FILE")]
    review: Option<PathBuf>,
    /// The number of pairs to review [default: 100]
    #[arg(long, value_name = "N")]
    review_size: Option<usize>,
    /// A review that has been filled in: yes always joins, no always parts, and both teach the model; repeatable
    #[arg(long, value_name = "FILE")]
    verdicts: Vec<PathBuf>,
}

impl MatchFlags {
    pub fn names_fields(&self) -> bool {
        !self.fields.is_empty() || self.model.is_some()
    }

    pub fn options(self, search: Search, output: &OutputFlags) -> MatchOptions {
        let MatchFlags { fields, save_model, model, review, review_size, verdicts } = self;
        MatchOptions {
            fields,
            search,
            model,
            save_model,
            review: output.beside(review),
            review_size,
            verdicts,
            ..MatchOptions::default()
        }
    }
}
