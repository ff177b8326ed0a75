//! Exponential-Golomb codes in a stream of bits, least significant first.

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
        let excess = width(value >> order);
        self.put(0, excess);
        self.put(1, 1);
        self.put(value, order + excess.saturating_sub(1));
    }

    pub fn finish(self) {
        self.out.extend_from_slice(&self.waiting.to_le_bytes()[..self.filled.div_ceil(8) as usize]);
    }
}

/// Reads zeros past the end, so that only [`Self::bytes_read`] needs checking.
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
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (self.position % 8)
    }

    #[inline]
    pub fn golomb(&mut self, order: u32) -> u64 {
        let word = self.peek();
        let excess = word.trailing_zeros();
        let bits = order + excess.saturating_sub(1);
        if excess + 1 + bits > Self::PEEKED {
            return self.long_golomb(order);
        }
        self.position += (excess + 1 + bits) as usize;
        low(word >> (excess + 1), bits) | u64::from(excess > 0) << bits
    }

    #[cold]
    fn long_golomb(&mut self, order: u32) -> u64 {
        let mut excess = 0u32;
        while self.bit() == 0 && excess < u64::BITS {
            excess += 1;
        }
        let bits = (order + excess.saturating_sub(1)).min(63);
        (0..bits).fold(u64::from(excess > 0) << bits, |value, place| value | self.bit() << place)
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
