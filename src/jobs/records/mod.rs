//! `resolve`, and `link` by fields, which find the rows that describe the same thing. The matching itself is `engine::records`.
//!
//! | file | job |
//! | --- | --- |
//! | `options` | what is asked |
//! | `source` | the rows of files or of an index |
//! | `fields`, `vectors` | the columns that `fields` names, and those of them that hold vectors |
//! | `rules`, `show` | the columns that the rules and `show` name |
//! | `table` | all that matching needs of the rows, in memory |
//! | `matching` | the steps that both jobs share |
//! | `resolve`, `link` | the two jobs and their rows |
//! | `page` | what their HTML pages show |
//! | `truth` | their precision and recall against labels |
//! | `review`, `verdicts` | the doubtful pairs, and people's answers on them |
//! | `previous` | entities that keep their numbers |
//! | `merge`, `take` | one row for each entity |
//! | `ids`, `returned` | the files that come back to a later run, and the rows that they name |

mod fields;
mod ids;
mod link;
mod matching;
mod merge;
mod options;
mod page;
mod previous;
mod resolve;
mod returned;
mod review;
mod rules;
mod show;
mod source;
mod sum;
mod table;
mod take;
mod truth;
mod vectors;
mod verdicts;

pub(crate) use link::write_field_links;
pub(crate) use options::SideInputs;
pub use options::{FieldLinkOptions, MatchOptions, ResolveOptions, Take};
pub(crate) use resolve::write_entities;
pub(crate) use source::RowSource;
