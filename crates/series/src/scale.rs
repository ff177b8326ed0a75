//! Turns readings into integers. This is the only place where precision is given up.

use crate::bytes::{DecodeError, Decoded};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    /// Two decimals.
    Hundredths = 0,
    /// Four significant digits. Codes rise with the value, 9,000 to a power of ten.
    Digits = 1,
}

const CODES_A_DECADE: u64 = 9000;
const SMALLEST_EXPONENT: i32 = -12;
const SMALLEST: f64 = 1e-12;
const LARGEST: f64 = 1e300;
const POWERS: [f64; 19] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18];

#[cold]
fn rare_power(places: u32) -> f64 {
    10f64.powi(places as i32)
}

/// Divides for negative exponents, so that 0.53 comes back as the 0.53 that was sent.
#[inline]
fn shift(value: f64, exponent: i32) -> f64 {
    let places = exponent.unsigned_abs();
    let power = POWERS.get(places as usize).copied().unwrap_or_else(|| rare_power(places));
    if exponent < 0 { value / power } else { value * power }
}

/// `f64::round` is a library call on baseline x86-64.
fn nearest(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}

impl Scale {
    pub fn of_field(field: &str) -> Self {
        if field.ends_with("_pct") { Self::Hundredths } else { Self::Digits }
    }

    pub fn of_part(name: &str) -> Self {
        Self::of_field(name.split(':').nth(1).unwrap_or(name))
    }

    pub fn from_byte(byte: u8) -> Decoded<Self> {
        [Self::Hundredths, Self::Digits].get(usize::from(byte)).copied().ok_or(DecodeError::Damaged)
    }

    /// Loads and temperatures pack better as hundredths, and mostly lose nothing by it.
    pub fn best_for(self, mut values: impl Iterator<Item = f64>) -> Self {
        let fits = |value: f64| value.abs() < 1000.0 && Self::Hundredths.value(Self::Hundredths.code(value)) == value;
        if self == Self::Hundredths || values.all(fits) { Self::Hundredths } else { self }
    }

    pub fn code(self, value: f64) -> i64 {
        if self == Self::Hundredths {
            return nearest(value * 100.0);
        }
        let size = value.abs().min(LARGEST);
        if size < SMALLEST {
            return 0;
        }
        // 78913 / 2^18 is log10(2). The estimate is right or one too low.
        let mut exponent = (((size.to_bits() >> 52) as i32 - 1023) * 78913) >> 18;
        let mut digits = shift(size, 3 - exponent);
        if digits >= 10_000.0 {
            exponent += 1;
            digits = shift(size, 3 - exponent);
        }
        let code = i64::from(exponent - SMALLEST_EXPONENT) * CODES_A_DECADE as i64 + nearest(digits) - 999;
        if value < 0.0 { -code } else { code }
    }

    /// The sum of each code's value times its weight, and the sum of the weights.
    #[inline]
    pub fn weighted_sum(self, codes: impl Iterator<Item = (i64, f64)>) -> (f64, f64) {
        let add = |(sum, weights): (f64, f64), (value, weight): (f64, f64)| (sum + value * weight, weights + weight);
        if self == Self::Digits {
            return codes.map(|(code, weight)| (Self::Digits.value(code), weight)).fold((0.0, 0.0), add);
        }
        let (hundredths, weights) = codes.map(|(code, weight)| (code as f64, weight)).fold((0.0, 0.0), add);
        (hundredths / 100.0, weights)
    }

    #[inline]
    pub fn value(self, code: i64) -> f64 {
        if self == Self::Hundredths || code == 0 {
            return code as f64 / 100.0;
        }
        let place = code.unsigned_abs() - 1;
        let exponent = (place / CODES_A_DECADE).min(312) as i32 + SMALLEST_EXPONENT;
        shift((place % CODES_A_DECADE + 1000) as f64, exponent - 3).copysign(code as f64)
    }
}
