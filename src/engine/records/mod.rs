//! Which rows describe the same thing? Rows are compared field by field, and what each field says is learnt from
//! the rows themselves. There are two questions: [`resolve`] for one table, and [`link`] for two.
//!
//! | file | job |
//! | --- | --- |
//! | `task` | what is asked: the fields, rules, verdicts and threshold |
//! | `table` | the distinct rows, called records, and the comparison of two of them |
//! | `candidates` | the pairs of records that are worth comparing |
//! | `model` | the weight of each outcome of a comparison, and its JSON |
//! | `learning` | the model that the candidates suggest, by way of `regression` |
//! | `clustering` | entities from the scored pairs of one table |
//! | `assignment` | confidences from the scored pairs of two tables, where rivals count against each other |
//! | `matcher` | all of that for one task, and its explanations |
//! | `resolve`, `link` | the two questions, answered in rows |

mod assignment;
mod candidates;
mod clustering;
mod comparisons;
mod fitting;
mod learning;
mod link;
mod matcher;
mod model;
mod priors;
mod regression;
mod resolve;
mod table;
mod task;

pub(crate) use link::{Linkage, Linking, link};
pub(crate) use matcher::{FieldSummary, Matcher, kinds, memory_needed};
pub(crate) use model::Model;
pub(crate) use resolve::{Membership, Resolution, resolve};
pub(crate) use task::{Field, Pair, Row, Rules, Task, Verdict};
