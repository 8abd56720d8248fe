//! Finds the rows that describe the same thing. Rows are compared field by field, and what each field says is learnt from
//! the rows themselves. There are two questions: [`resolve`] for one table, and [`link`] for two.
//!
//! | file | job |
//! | --- | --- |
//! | `task` | what is asked: the fields, rules, verdicts and threshold |
//! | `table`, `aspects` | the distinct rows, called records, and the respects in which two are compared |
//! | `keys`, `vector_keys`, `candidates`, `comparisons` | the pairs of records that are worth comparing, and their outcomes |
//! | `model`, `scores` | the weight of each outcome, whose sum is a pair's score, and the model's JSON |
//! | `clustering` | entities from the scored pairs of one table |
//! | `assignment` | probabilities from the scored pairs of two tables, where rivals count against each other |
//! | `learning` | the model: it starts from `priors`, then alternates `labelling` with `fitting` by `regression` |
//! | `matcher` | all of that for one task, and its explanations |
//! | `resolve`, `link` | the two questions, answered in rows |

mod aspects;
mod assignment;
mod candidates;
mod clustering;
mod comparisons;
mod field;
mod fitting;
mod keys;
mod labelling;
mod learning;
mod link;
mod matcher;
mod model;
mod priors;
mod regression;
mod resolve;
mod scores;
mod table;
mod task;
mod vector_keys;

#[cfg(test)]
mod tests;

pub(crate) use field::Field;
pub(crate) use link::{Linkage, link};
pub(crate) use matcher::{FieldSummary, Matcher, kinds, memory_needed, memory_of_vector};
pub(crate) use model::Model;
pub(crate) use resolve::{Membership, Resolution, resolve};
pub(crate) use task::{Linking, Pair, Row, Rules, Task, Verdict};
