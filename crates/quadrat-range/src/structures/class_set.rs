//! Sets of classes, as the words of a bit set that are not 0, each with its number.

/// What one thread needs to count classes.
#[derive(Default)]
pub struct ClassSet {
    seen: Vec<u64>,
    touched: Vec<u32>,
    /// The steps taken, for choosing a structure.
    pub work: u64,
}

impl ClassSet {
    #[inline]
    fn add(&mut self, number: u32, word: u64) {
        if self.seen.len() <= number as usize {
            self.seen.resize(number as usize + 1, 0);
        }
        if self.seen[number as usize] == 0 {
            self.touched.push(number);
        }
        self.seen[number as usize] |= word;
    }

    #[inline]
    pub fn add_class(&mut self, class: u32) {
        self.add(class / 64, 1 << (class % 64));
    }

    #[inline]
    pub fn add_words(&mut self, words: &[(u32, u64)]) {
        words.iter().for_each(|&(number, word)| self.add(number, word));
    }

    /// The words, and a fresh start.
    pub fn drain(&mut self) -> impl ExactSizeIterator<Item = (u32, u64)> {
        self.touched.drain(..).map(|number| (number, std::mem::take(&mut self.seen[number as usize])))
    }

    /// The number of classes, and a fresh start.
    pub fn classes(&mut self) -> u32 {
        self.drain().map(|(_, word)| word.count_ones()).sum()
    }
}
