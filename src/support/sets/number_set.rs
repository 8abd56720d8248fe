//! Sets of text or document numbers, at a bit a number.

#[derive(Clone)]
pub(crate) struct NumberSet {
    words: Vec<u64>,
    len: usize,
}

impl NumberSet {
    /// An empty set for the numbers below `end`.
    pub fn new(end: u32) -> NumberSet {
        NumberSet { words: vec![0; end.div_ceil(64) as usize], len: 0 }
    }

    pub fn of(end: u32, numbers: impl IntoIterator<Item = u32>) -> NumberSet {
        let mut set = NumberSet::new(end);
        numbers.into_iter().for_each(|number| set.insert(number));
        set
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn contains(&self, number: u32) -> bool {
        self.words.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, number: u32) {
        self.len += usize::from(!self.contains(number));
        self.words[number as usize / 64] |= 1 << (number % 64);
    }

    pub fn remove(&mut self, number: u32) {
        self.len -= usize::from(self.contains(number));
        self.words[number as usize / 64] &= !(1 << (number % 64));
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone {
        (0..).zip(&self.words).flat_map(|(position, &word): (u32, _)| {
            let nonzero = |word: u64| (word != 0).then_some(word);
            std::iter::successors(nonzero(word), move |word| nonzero(word & (word - 1)))
                .map(move |word| 64 * position + word.trailing_zeros())
        })
    }

    /// Maps each member to its position among the members.
    pub fn positions(&self) -> impl Fn(u32) -> u32 + Sync {
        let sums =
            self.words.iter().scan(0, |sum, word| Some(std::mem::replace(sum, *sum + word.count_ones())));
        let before: Vec<u32> = sums.collect();
        move |member| {
            let word = member as usize / 64;
            before[word] + (self.words[word] & ((1 << (member % 64)) - 1)).count_ones()
        }
    }
}
