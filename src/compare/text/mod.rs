//! What are a text's features? The text is normalised, split into words if the settings call for it, and each
//! window of characters or words is hashed. All of it is part of the format: see `schema/analysis.md`.

mod ascii;
mod cache;
mod dictionary;
mod folding;
mod hash;
mod html;
mod lemmas;
mod normalize;
mod rules;
mod unicode;
mod version;
mod windows;
mod words;

#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::ops::Range;

pub(crate) use version::Analysis;

use crate::error::Result;
use crate::settings::{Settings, Shingle};
use crate::support::kernels::Kernel;
use ascii::as_str;
use cache::TermCache;
use hash::Padded;
use normalize::Normalizer;
use rules::WordRules;

/// A workspace that has grown to hold a longer text than this gives its memory back before the next.
const LONGEST_KEPT: usize = 1 << 20;

/// Turns texts into features, by an index's settings.
pub(crate) struct Analyzer {
    kernel: Kernel,
    shingle: Shingle,
    strip_html: bool,
    normalizer: Normalizer,
    rules: WordRules,
}

/// One thread's buffers and cache. It can serve any analyzer.
#[derive(Default)]
pub(crate) struct Workspace {
    normal: Vec<u8>,
    /// The start and the end of each word in `normal`, in turn.
    edges: Vec<usize>,
    cache: TermCache,
    /// The terms, with a space between each and the next.
    joined: Vec<u8>,
    /// Where each term starts in `joined`, and where the next would.
    starts: Vec<usize>,
    hashes: Vec<u64>,
}

impl Analyzer {
    pub fn new(settings: &Settings, analysis: Analysis) -> Result<Analyzer> {
        settings.validate()?;
        Ok(Analyzer {
            kernel: Kernel::chosen(),
            shingle: settings.shingle,
            strip_html: settings.strip_html,
            normalizer: Normalizer::new(settings, analysis),
            rules: WordRules::new(settings, analysis)?,
        })
    }

    /// One hash for each window, repeats included, in no particular order.
    pub fn hashes<'w>(&self, text: &str, work: &'w mut Workspace) -> &'w mut Vec<u64> {
        if work.normal.capacity() > LONGEST_KEPT {
            *work = Workspace::default();
        }
        work.hashes.clear();
        self.normalize(text, work);
        match self.shingle {
            Shingle::Words(1) => self.hash_terms(work),
            Shingle::Words(size) => {
                self.join_terms(work);
                let joined = Padded::new(&mut work.joined);
                work.hashes
                    .extend(windows::of_words(&work.starts, size as usize).map(|span| joined.hash(span)));
            }
            Shingle::Chars(size) => {
                let text = if self.reworks_words() {
                    self.join_terms(work);
                    &mut work.joined
                } else {
                    &mut work.normal
                };
                windows::hash_chars(self.kernel, Padded::new(text), size as usize, &mut work.hashes);
            }
        }
        &mut work.hashes
    }

    /// Gives `visit` the same, from the calling thread's own workspace.
    #[inline]
    pub fn with_hashes<T>(&self, text: &str, visit: impl FnOnce(&[u64]) -> T) -> T {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        WORKSPACE.with_borrow_mut(|workspace| visit(self.hashes(text, workspace)))
    }

    /// The same features with their spelling, in the order of the text.
    pub fn terms(&self, text: &str) -> Vec<(u64, String)> {
        let mut work = Workspace::default();
        self.normalize(text, &mut work);
        let text = if matches!(self.shingle, Shingle::Words(_)) || self.reworks_words() {
            self.join_terms(&mut work);
            &work.joined
        } else {
            &work.normal
        };
        let spell = |span: Range<usize>| (hash::of(&text[span.clone()]), as_str(&text[span]).to_owned());
        match self.shingle {
            Shingle::Words(size) => windows::of_words(&work.starts, size as usize).map(spell).collect(),
            Shingle::Chars(size) => windows::of_chars(text, 0, size as usize).map(spell).collect(),
        }
    }

    /// Whether any option acts on words, so that windows of characters have to run over the terms.
    fn reworks_words(&self) -> bool {
        self.normalizer.drop_punctuation || !self.rules.keep_every_word()
    }

    fn normalize(&self, text: &str, work: &mut Workspace) {
        let text = if self.strip_html { html::strip(text) } else { text.into() };
        self.normalizer.run(self.kernel, &text, &mut work.normal);
    }

    /// The features of `words:1`, which need no spelling.
    fn hash_terms(&self, work: &mut Workspace) {
        let Workspace { normal, edges, cache, hashes, .. } = work;
        words::find(self.kernel, self.normalizer.analysis, normal, edges);
        self.kernel.vectorize(
            #[inline(always)]
            || {
                cache.for_each_batch(
                    &self.rules,
                    Padded::new(normal),
                    edges,
                    #[inline(always)]
                    |batch| batch.append_hashes(hashes),
                )
            },
        );
    }

    fn join_terms(&self, work: &mut Workspace) {
        let Workspace { normal, edges, cache, joined, starts, .. } = work;
        words::find(self.kernel, self.normalizer.analysis, normal, edges);
        joined.clear();
        starts.clear();
        starts.push(0);
        cache.for_each_batch(&self.rules, Padded::new(normal), edges, |batch| {
            batch.append_spellings(joined, starts)
        });
        joined.pop();
    }
}
