//! Very large buckets, of whose pairs only a few are wanted.
//!
//! Bands would compare all the pairs of such a bucket. That is waste if its texts fall just short of the threshold, as those of a
//! form letter may, or if `top` has raised the threshold. A prefix index then finds the matches quickly, since near-copies
//! differ in their rarest features. Only those that the bands would have found are passed on, so the answer stays the same.

use foldhash::HashSet;

use super::exact::PREFIX_A_FEATURE;
use super::input::{CandidateSink, JoinInput, Wanted};
use super::prefix_join::from_prefixes;
use super::rarity::Goal;
use crate::compare::features::Features;
use crate::compare::metric::{ProbeSizes, Score};
use crate::engine::corpus::Signatures;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::TextId;
use crate::support::sets::NumberSet;

/// All the pairs of a smaller bucket cost no more than loading its texts.
const LARGE: usize = 500;
const SAMPLE: usize = 128;

// Measured costs, in nanoseconds.
const PREFIX_A_MEETING: f64 = 2.0;
const A_FALSE_CANDIDATE: f64 = 55.0;

/// Large buckets that wait until it is known how they are best searched.
pub(super) struct LargeBuckets<'a> {
    input: JoinInput<'a>,
    signatures: &'a Signatures<'a>,
    /// The band, the key and the texts of each.
    pub buckets: Vec<(u32, u32, Vec<TextId>)>,
    texts: NumberSet<TextId>,
    /// How many more bytes they and their signatures may take.
    room: usize,
}

impl<'a> LargeBuckets<'a> {
    pub fn new(input: JoinInput<'a>, signatures: &'a Signatures<'a>) -> LargeBuckets<'a> {
        let (texts, room) =
            (NumberSet::new(input.corpus.text_count()), input.corpus.context().budget(budget::LARGE_BUCKETS));
        LargeBuckets { input, signatures, buckets: Vec::new(), texts, room }
    }

    /// Takes a bucket if it is large, and if there is room for it.
    pub fn take(&mut self, band: u32, key: u32, members: &[TextId]) -> bool {
        if members.len() < LARGE {
            return false;
        }
        let new = members.iter().filter(|&&text| !self.texts.contains(text)).count();
        let Some(room) = self.room.checked_sub(size_of_val(members) + new * self.signatures.banding.bytes())
        else {
            return false;
        };
        self.room = room;
        members.iter().for_each(|&text| self.texts.insert(text));
        self.buckets.push((band, key, members.into()));
        true
    }

    /// Whether a sample shows that a prefix index would take less time than the buckets' false candidates.
    pub fn suit_prefixes(&self, least_agreement: u32, wanted: Wanted) -> Result<bool> {
        let (input, corpus, banding) = (self.input, self.input.corpus, self.signatures.banding);
        let mut texts = Vec::from_iter(self.texts.iter().step_by(self.texts.len() / SAMPLE + 1));
        let sample = corpus.load_sample(&texts)?;
        texts.truncate(sample.len());
        let table = self.signatures.gather(&NumberSet::of(corpus.text_count(), texts.iter().copied()))?;
        let (signatures, rule) =
            (Vec::from_iter(table.chunks(banding.bytes())), input.strategy.match_rule(corpus.settings()));
        let is_false_candidate = |&(a, b): &(usize, usize)| {
            wanted.pair(texts[a], texts[b])
                && input.may_pair(texts[a], texts[b])
                && banding.are_candidates([signatures[a], signatures[b]], least_agreement)
                && rule.score(&sample[a], &sample[b]).is_none()
        };
        let pairs = (0..texts.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let false_candidates = pairs.filter(is_false_candidate).count() as f64;

        let goal = Goal {
            scorer: corpus.scorer(),
            threshold: input.strategy.threshold,
            probe_sizes: ProbeSizes::Any,
        };
        let (scale, features) =
            (self.texts.len() as f64 / texts.len() as f64, sample.iter().map(Features::len).sum::<usize>());
        let by_prefixes =
            features as f64 * PREFIX_A_FEATURE + scale * goal.meetings(&sample) as f64 * PREFIX_A_MEETING;
        Ok(by_prefixes < scale * false_candidates * A_FALSE_CANDIDATE)
    }

    /// Those candidates that may match, and whose first shared bucket is one of these.
    pub fn search_by_prefixes(
        &self,
        least_agreement: u32,
        wanted: Wanted,
        sink: &mut dyn CandidateSink,
    ) -> Result<()> {
        let (banding, taken) =
            (self.signatures.banding, HashSet::from_iter(self.buckets.iter().map(|it| (it.0, it.1))));
        let meet = |[a, b]: [&[u8]; 2]| {
            let mut buckets = (0..banding.bands).map(|band| (band, banding.key(a, band)));
            let first_shared = buckets.find(|&(band, key)| banding.key(b, band) == key);
            first_shared.is_some_and(|bucket| taken.contains(&bucket))
                && banding.agreement(a, b) >= least_agreement
        };
        from_prefixes_if(self.input, &self.texts, self.signatures, wanted, &meet, sink)
    }
}

/// `None` if no bucket is large, or if the texts' signatures would not fit.
pub(in crate::engine) fn texts_in_large_buckets(
    input: JoinInput,
    signatures: &Signatures,
) -> Result<Option<NumberSet<TextId>>> {
    let mut texts = NumberSet::new(input.corpus.text_count());
    signatures.visit_buckets("comparing", &input.groups.copies.live, LARGE, |_, _, members| {
        members.iter().for_each(|&text| texts.insert(text));
        Ok(())
    })?;
    Ok((1..input.corpus.context().budget(budget::LARGE_BUCKETS) / signatures.banding.bytes())
        .contains(&texts.len())
        .then_some(texts))
}

/// Those of the bands' candidates among these `texts` that may reach the input's threshold.
pub(in crate::engine) fn from_large_buckets(
    input: JoinInput,
    texts: &NumberSet<TextId>,
    signatures: &Signatures,
    least_agreement: u32,
    sink: &mut dyn CandidateSink,
) -> Result<()> {
    let meet = |pair: [&[u8]; 2]| signatures.banding.are_candidates(pair, least_agreement);
    from_prefixes_if(input, texts, signatures, Wanted::All, &meet, sink)
}

/// The candidates of a prefix index whose signatures `meet`.
fn from_prefixes_if(
    input: JoinInput,
    texts: &NumberSet<TextId>,
    signatures: &Signatures,
    wanted: Wanted,
    meet: &(dyn Fn([&[u8]; 2]) -> bool + Sync),
    sink: &mut dyn CandidateSink,
) -> Result<()> {
    let (size, table, position) = (signatures.banding.bytes(), signatures.gather(texts)?, texts.positions());
    let keeps = |pair: [TextId; 2]| meet(pair.map(|text| &table[position(text) as usize * size..][..size]));
    from_prefixes(input, texts, wanted, &mut Filtered { keeps: &keeps, sink })
}

struct Filtered<'a> {
    keeps: &'a (dyn Fn([TextId; 2]) -> bool + Sync),
    sink: &'a mut dyn CandidateSink,
}

impl CandidateSink for Filtered<'_> {
    fn candidates(&mut self, pairs: &[[TextId; 2]]) -> Result<()> {
        self.sink.candidates(&Vec::from_iter(pairs.iter().copied().filter(|&pair| (self.keeps)(pair))))
    }

    fn scored(&mut self, _: &[[TextId; 2]], _: &[Score]) -> Result<()> {
        unreachable!("a prefix index gives no scores")
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::{GroupMatch, Join, Strategy, Wanted};
    use crate::support::ids::TextId;
    use crate::support::kernels::random;
    use crate::support::sets::NumberSet;
    use crate::{Index, Method, Result, Search, Settings, Shingle};

    #[test]
    fn texts_just_short_of_the_threshold_give_the_same_matches_for_less_work() -> Result<()> {
        // A form with four words filled in. Those that have two of them in common match.
        let form = Vec::from_iter((0..60).map(|at| format!("w{at}"))).join(" ");
        let filled =
            |row: u64| String::from_iter((0..4).map(|at| format!(" f{at}x{}", random(row, at) % 90)));
        let index = Index::temporary(&Settings {
            shingle: Shingle::Words(1),
            threshold: 0.93,
            ..Settings::default()
        })?;
        index.add((0..2500).map(|row| form.clone() + &filled(row)))?;
        let (corpus, most) = (&index.corpus()?, NumberSet::of(2500, TextId::range(300..2400)));
        for wanted in [Wanted::All, Wanted::Touching(&most), Wanted::Between(&most)] {
            // With `max_bucket`, every pair of a bucket is screened.
            let [Ok((found, verified)), Ok((expected, all_verified))] =
                [None, Some(usize::MAX)].map(|max_bucket| {
                    let search = Search { method: Method::Lsh, max_bucket, ..Search::default() };
                    let (strategy, mut found) = (Strategy::by_bands(corpus, &search)?, Vec::new());
                    let effort = Join::new(corpus, &strategy)?.run(
                        wanted,
                        &mut |GroupMatch { groups: [a, b], score }| {
                            found.push((a.min(b), a.max(b), score));
                            Ok(())
                        },
                    )?;
                    found.sort();
                    Ok::<_, crate::Error>((found, effort.verified))
                })
            else {
                panic!("a search failed")
            };
            assert!(found.len() > 100 && found == expected);
            assert!(3 * verified < all_verified, "{verified} of {all_verified}");
        }
        Ok(())
    }
}
