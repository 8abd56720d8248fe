//! Sets of text or document numbers, at a bit a number.

use std::marker::PhantomData;

#[derive(Clone)]
pub(crate) struct NumberSet<T = u32> {
    words: Vec<u64>,
    len: usize,
    members: PhantomData<T>,
}

impl<T: Copy + From<u32> + Into<u32>> NumberSet<T> {
    /// An empty set for the numbers below `end`.
    pub fn new(end: u32) -> Self {
        NumberSet { words: vec![0; end.div_ceil(64) as usize], len: 0, members: PhantomData }
    }

    pub fn of(end: u32, numbers: impl IntoIterator<Item = T>) -> Self {
        let mut set = NumberSet::new(end);
        numbers.into_iter().for_each(|number| set.insert(number));
        set
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn contains(&self, number: T) -> bool {
        let number: u32 = number.into();
        self.words.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, number: T) {
        self.len += usize::from(!self.contains(number));
        let number: u32 = number.into();
        self.words[number as usize / 64] |= 1 << (number % 64);
    }

    pub fn remove(&mut self, number: T) {
        self.len -= usize::from(self.contains(number));
        let number: u32 = number.into();
        self.words[number as usize / 64] &= !(1 << (number % 64));
    }

    pub fn iter(&self) -> impl Iterator<Item = T> + Clone {
        (0..).zip(&self.words).flat_map(|(position, &word): (u32, _)| {
            let nonzero = |word: u64| (word != 0).then_some(word);
            std::iter::successors(nonzero(word), move |word| nonzero(word & (word - 1)))
                .map(move |word| T::from(64 * position + word.trailing_zeros()))
        })
    }

    /// Maps each member to its position among the members.
    pub fn positions(&self) -> impl Fn(T) -> u32 + Sync {
        let words = &self.words;
        let sums =
            self.words.iter().scan(0, |sum, word| Some(std::mem::replace(sum, *sum + word.count_ones())));
        let before: Vec<u32> = sums.collect();
        move |member| {
            let member: u32 = member.into();
            let word = member as usize / 64;
            before[word] + (words[word] & ((1 << (member % 64)) - 1)).count_ones()
        }
    }
}
