//! How similar are two documents, exactly, and what can be ruled out without asking? A metric is one file, which
//! answers the questions of [`Measure`].

mod bar;
mod containment;
mod cosine;
mod jaccard;
mod measure;
mod overlap;
mod score;

pub(crate) use bar::Bar;
pub(crate) use measure::{MARGIN, Measure, Overlap, Partners, Scheme, Suffix};
pub(crate) use overlap::symmetric_difference;
pub(crate) use score::{Score, floor_of};

use crate::settings::Metric;

impl Metric {
    pub(crate) fn measure(self) -> &'static dyn Measure {
        match self {
            Metric::Jaccard => &jaccard::Jaccard,
            Metric::Cosine => &cosine::Cosine,
            Metric::Containment => &containment::Containment,
        }
    }
}
