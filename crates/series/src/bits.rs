//! Exponential-Golomb codes in a stream of bits, least significant first.

/// A higher order counts as this one.
const MAX_ORDER: u32 = 62;

pub(crate) fn width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

fn low(value: u64, bits: u32) -> u64 {
    value & ((1 << bits) - 1)
}

pub(crate) struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    waiting: u64,
    filled: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, waiting: 0, filled: 0 }
    }

    fn put(&mut self, value: u64, bits: u32) {
        if bits > 32 {
            self.put(value, 32);
            return self.put(value >> 32, bits - 32);
        }
        self.waiting |= low(value, bits) << self.filled;
        self.filled += bits;
        if self.filled >= 32 {
            self.out.extend((self.waiting as u32).to_le_bytes());
            self.waiting >>= 32;
            self.filled -= 32;
        }
    }

    /// A value that fits `order` bits takes one bit more than that. Each further bit takes two.
    pub fn golomb(&mut self, value: u64, order: u32) {
        let order = order.min(MAX_ORDER);
        let excess = width(value >> order);
        self.put(0, excess);
        self.put(1, 1);
        self.put(value, order + excess.saturating_sub(1));
    }

    pub fn finish(self) {
        self.out.extend_from_slice(&self.waiting.to_le_bytes()[..self.filled.div_ceil(8) as usize]);
    }
}

#[cold]
fn last_word(bytes: &[u8], start: usize) -> u64 {
    bytes.iter().skip(start).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Reads zeros past the end, so that only [`Self::bytes_read`] needs checking.
#[derive(Clone, Copy)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// What one [`Self::peek`] is sure to hold.
    const PEEKED: u32 = 57;

    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    #[inline]
    fn peek(&self) -> u64 {
        let start = self.position / 8;
        let word = match self.bytes.get(start..start + 8).and_then(<[u8]>::first_chunk) {
            Some(word) => u64::from_le_bytes(*word),
            None => last_word(self.bytes, start),
        };
        word >> (self.position % 8)
    }

    /// Gives the value and its width. Each code waits for the one before, so every step here counts.
    #[inline]
    pub fn golomb(&mut self, order: u32) -> (u64, u32) {
        let word = self.peek();
        let excess = (word | 1 << Self::PEEKED).trailing_zeros();
        let has_excess = word & 1 == 0;
        let length = order + 2 * excess + u32::from(!has_excess);
        if length > Self::PEEKED {
            // By value, so that the position can stay in a register.
            let value;
            (value, *self) = self.long_golomb(order.min(MAX_ORDER));
            return (value, width(value));
        }
        self.position += length as usize;
        let bits = order + (excess - u32::from(has_excess));
        let value = low(word >> (excess + 1), bits) | u64::from(has_excess) << bits;
        (value, (2 * value + 1).ilog2())
    }

    #[cold]
    fn long_golomb(mut self, order: u32) -> (u64, Self) {
        let mut excess = 0u32;
        while self.bit() == 0 && excess < u64::BITS {
            excess += 1;
        }
        let bits = (order + excess.saturating_sub(1)).min(63);
        let value = (0..bits).fold(u64::from(excess > 0) << bits, |value, place| value | self.bit() << place);
        (value, self)
    }

    fn bit(&mut self) -> u64 {
        let bit = self.peek() & 1;
        self.position += 1;
        bit
    }

    pub fn bytes_read(&self) -> usize {
        self.position.div_ceil(8)
    }
}
