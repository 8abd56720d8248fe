//! From a text to the hashes of its features.
//!
//! The text is normalised, and split into *words* if the settings need that. Stop words are dropped and the others
//! stemmed, which leaves *terms*. Each *window* of consecutive characters or terms is then hashed. Every step is part
//! of the stored format, which `schema/analysis.md` defines.

mod ascii;
mod cache;
mod dictionary;
mod folding;
mod hash;
mod html;
mod lemmas;
mod long;
mod names;
mod normalize;
pub(crate) mod passages;
mod rules;
mod unicode;
mod version;
mod windows;
mod words;

#[cfg(test)]
mod tests;

use std::cell::RefCell;

use foldhash::HashMap;

pub(crate) use folding::fold;
pub(crate) use version::Analysis;

use crate::compare::features::FeatureCounts;
use crate::error::Result;
use crate::settings::{Settings, Shingle};
use crate::support::kernels::Kernel;
use ascii::as_str;
use cache::TermCache;
use hash::Padded;
use long::{DistinctHashes, LONG_TEXT};
use names::NameWords;
use normalize::Normalizer;
use rules::WordRules;

/// Turns texts into features, by an index's settings.
pub(crate) struct Analyzer {
    kernel: Kernel,
    shingle: Shingle,
    strip_html: bool,
    drop_punctuation: bool,
    normalizer: Normalizer,
    rules: WordRules,
}

/// One thread's buffers and cache, which are reused from text to text. It can serve any analyzer.
#[derive(Default)]
pub(crate) struct Workspace {
    /// The normalised text.
    normal: Vec<u8>,
    /// The start and the end of each word in `normal`, in turn.
    edges: Vec<usize>,
    name_words: NameWords,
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
        let mut normalizer = Normalizer::new(settings, analysis);
        // The words of a name are found with its punctuation still in place.
        normalizer.drop_punctuation &= !matches!(settings.shingle, Shingle::Names(_));
        Ok(Analyzer {
            kernel: Kernel::chosen(),
            shingle: settings.shingle,
            strip_html: settings.strip_html,
            drop_punctuation: settings.drop_punctuation,
            normalizer,
            rules: WordRules::new(settings, analysis)?,
        })
    }

    /// The hashes of a text's features, in no particular order. They may repeat.
    pub fn hashes<'w>(&self, text: &str, work: &'w mut Workspace) -> &'w mut Vec<u64> {
        if work.normal.capacity().max(work.hashes.capacity()) > LONG_TEXT {
            *work = Workspace::default();
        }
        if text.len() > LONG_TEXT {
            let mut distinct = DistinctHashes::new();
            self.for_each_feature(text, |hash, _| distinct.add(hash));
            work.hashes = distinct.finish();
        } else {
            self.hash_every_window(text, work);
        }
        &mut work.hashes
    }

    /// Gives `visit` the same, from the calling thread's own workspace.
    #[inline]
    pub fn with_hashes<T>(&self, text: &str, visit: impl FnOnce(&[u64]) -> T) -> T {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        WORKSPACE.with_borrow_mut(|workspace| visit(self.hashes(text, workspace)))
    }

    /// Whether a text has any feature. Its first few words nearly always show that.
    pub fn has_features(&self, text: &str) -> bool {
        let has_any = |text| self.with_hashes(text, |hashes| !hashes.is_empty());
        // A word counts whatever follows it, unless that makes it part of a tag.
        let may_cut = matches!(self.shingle, Shingle::Words(_)) && !self.strip_html;
        let end = text.bytes().enumerate().position(|(at, byte)| at >= 16 && byte == b' ');
        end.is_some_and(|end| may_cut && has_any(&text[..end])) || has_any(text)
    }

    /// A text's features, and how often it has each.
    pub fn counts(&self, text: &str) -> FeatureCounts {
        if text.len() <= LONG_TEXT {
            return self.with_hashes(text, FeatureCounts::of_windows);
        }
        let mut counts = HashMap::<u64, u32>::default();
        self.for_each_feature(text, |hash, _| *counts.entry(hash).or_default() += 1);
        FeatureCounts::of_map(counts)
    }

    /// Visits the hash and the spelling of each window in the order of the text, and then those of a name's numbers.
    /// It is slower than [`Analyzer::hashes`], but never lists the windows.
    pub fn for_each_feature(&self, text: &str, mut visit: impl FnMut(u64, &str)) {
        let mut work = Workspace::default();
        self.normalize(text, &mut work);
        let mut text = std::mem::take(self.text_for_windows(&mut work, LONG_TEXT));
        drop(work);
        let words_length = text.len();
        if let Shingle::Names(size) = self.shingle {
            names::wrap_around(&mut text, size as usize);
        }
        let padded = Padded::new(&mut text);
        let (bytes, spelling) = (padded.text(), as_str(padded.text()));
        let window = |span: std::ops::Range<usize>| visit(padded.hash(span.clone()), &spelling[span]);
        match self.shingle {
            Shingle::Words(size) => windows::of_spaced_words(bytes, size as usize).for_each(window),
            Shingle::Chars(size) => windows::of_chars(bytes, 0, size as usize).for_each(window),
            Shingle::Names(size) => {
                windows::of_chars(bytes, 0, size as usize).for_each(window);
                names::for_each_number(&bytes[..words_length], |it| visit(hash::of(it), as_str(it)));
            }
        }
    }

    /// Fills `work.hashes` with one hash for each time that the text has a feature.
    fn hash_every_window(&self, text: &str, work: &mut Workspace) {
        let mut hashes = std::mem::take(&mut work.hashes);
        hashes.clear();
        self.normalize(text, work);
        match self.shingle {
            Shingle::Words(1) => self.hash_terms(work, &mut hashes),
            Shingle::Words(size) => {
                self.join_terms(work, usize::MAX);
                let joined = Padded::new(&mut work.joined);
                hashes.extend(windows::of_words(&work.starts, size as usize).map(|span| joined.hash(span)));
            }
            Shingle::Chars(size) | Shingle::Names(size) => {
                let text = self.text_for_windows(work, usize::MAX);
                if matches!(self.shingle, Shingle::Names(_)) {
                    names::for_each_number(text, |number| hashes.push(hash::of(number)));
                    names::wrap_around(text, size as usize);
                }
                windows::hash_chars(self.kernel, Padded::new(text), size as usize, &mut hashes);
            }
        }
        work.hashes = hashes;
    }

    /// The text that the windows run over: the terms, or the normalised text itself if nothing acts on words.
    fn text_for_windows<'w>(&self, work: &'w mut Workspace, piece_size: usize) -> &'w mut Vec<u8> {
        let acts_on_words = self.drop_punctuation || !self.rules.keep_every_word();
        if matches!(self.shingle, Shingle::Chars(_)) && !acts_on_words {
            return &mut work.normal;
        }
        let length = work.normal.len();
        let has_words = self.join_terms(work, piece_size);
        if matches!(self.shingle, Shingle::Names(_)) && !has_words {
            // A name of punctuation or symbols alone is compared as it is written.
            work.normal.truncate(length);
            return &mut work.normal;
        }
        &mut work.joined
    }

    fn normalize(&self, text: &str, work: &mut Workspace) {
        let text = if self.strip_html { html::strip(text) } else { text.into() };
        self.normalizer.run(self.kernel, &text, &mut work.normal);
        if matches!(self.shingle, Shingle::Names(_)) {
            // In a name, an underscore is no letter, and does what a hyphen does.
            work.normal.iter_mut().for_each(|byte| *byte = if *byte == b'_' { b'-' } else { *byte });
        }
    }

    /// The features of `words:1`. Each is one term, so the terms need not be joined first.
    fn hash_terms(&self, work: &mut Workspace, hashes: &mut Vec<u64>) {
        let Workspace { normal, edges, cache, .. } = work;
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

    /// Fills `work.joined`, finding the words in pieces of about `piece_size` bytes. `work.starts` is left with the
    /// terms of the last piece only. Returns whether the text has any word, even one that is left out.
    fn join_terms(&self, work: &mut Workspace, piece_size: usize) -> bool {
        let Workspace { normal, edges, name_words, cache, joined, starts, .. } = work;
        let (normal, mut has_words) = (Padded::new(normal), false);
        joined.clear();
        starts.clear();
        starts.push(0);
        for piece in long::pieces(normal.text(), piece_size) {
            let text = &normal.text()[piece.clone()];
            words::find(self.kernel, self.normalizer.analysis, text, edges);
            has_words |= !edges.is_empty();
            let (words, edges) = if matches!(self.shingle, Shingle::Names(_)) {
                name_words.read(as_str(text), edges, self.drop_punctuation);
                (Padded::new(&mut name_words.text), &name_words.edges)
            } else {
                (normal.starting_at(piece.start), &*edges)
            };
            starts.truncate(1);
            cache.for_each_batch(&self.rules, words, edges, |batch| batch.append_spellings(joined, starts));
        }
        joined.pop();
        has_words
    }
}
