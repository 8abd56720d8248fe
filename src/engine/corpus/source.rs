//! All that the engine asks of the place where documents are kept.

use std::ops::{ControlFlow, Range};

use crate::compare::features::Features;
use crate::compare::sketch::Banding;
use crate::engine::rules::Row;
use crate::error::Result;
use crate::settings::Settings;
use crate::support::context::Context;
use crate::support::ids::{DocId, TextId};
use crate::table::value::Header;

/// Numbered documents, each of which has one of the numbered texts. It does not change while it is searched.
///
/// A *live* document is one that has not been deleted, and a live text is one that has such a document.
pub(crate) trait Corpus: Sync {
    fn settings(&self) -> &Settings;

    fn context(&self) -> &Context;

    /// The bands that suit the threshold of the settings.
    fn banding(&self) -> Banding;

    /// Every document's number is below this.
    fn document_count(&self) -> u32;

    /// Every text's number is below this.
    fn text_count(&self) -> u32;

    fn live_texts(&self) -> u64;

    fn is_live_text(&self, text: TextId) -> bool;

    /// The first document that came after this batch. Batches count from 1.
    fn first_document_after(&self, batch: u32) -> Result<DocId>;

    /// Visits each live document with its text, by text and then by document. Texts that can never have a feature are
    /// left out.
    fn visit_copies(&self, visit: &mut dyn FnMut(TextId, DocId) -> Result<()>) -> Result<()>;

    /// About `count` live texts, in rising order. The choice does not depend on how the corpus came to hold them.
    fn sample(&self, count: usize) -> Result<Vec<TextId>>;

    /// Visits these texts until the visitor stops. Rising order is the quickest.
    fn read_texts(
        &self,
        texts: &[TextId],
        visit: &mut dyn FnMut(&str) -> Result<ControlFlow<()>>,
    ) -> Result<()>;

    /// Prepares for these texts, which are in rising order, to be read in any order.
    fn read_ahead(&self, _texts: &[TextId]) {}

    /// The columns of the rows. Each row has one of these headers.
    fn headers(&self) -> Vec<&Header>;

    /// Visits the live ones among these documents, in order.
    fn read_rows(
        &self,
        documents: Range<u32>,
        visit: &mut dyn FnMut(DocId, TextId, &Row) -> Result<()>,
    ) -> Result<()>;

    /// The features of a text as [`Corpus::read_texts`] gives it.
    fn features(&self, text: &str) -> Result<Features>;

    /// Gives `visit` a text's features in any order, perhaps with repeats, and the fewest distinct ones with which it can
    /// match. A corpus can save a sort by this.
    fn with_unsorted_features(&self, text: &str, visit: &mut dyn FnMut(&[u64], usize)) -> Result<()> {
        self.features(text).map(|features| visit(&features.hashes, 1))
    }

    /// The signatures of [`Corpus::banding`], if it keeps them and they fit today's features.
    fn stored_signatures(&self) -> Option<&dyn StoredSignatures> {
        None
    }
}

pub(crate) trait StoredSignatures: Sync {
    /// Copies the signatures of these texts to `table`, end to end.
    fn read(&self, texts: &[TextId], table: &mut [u8]) -> Result<()>;

    /// Visits the entries of a band's buckets in rising order, from `start` on, some at a time, until the visitor stops.
    /// An entry has the bucket's key in its high half, and a text in its low half.
    fn scan_band(
        &self,
        band: u32,
        start: u64,
        visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>,
    ) -> Result<()>;
}
