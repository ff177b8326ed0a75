//! Packs a column of integers without loss.
//!
//! Each value becomes its distance from a prediction. Runs of right predictions are counted, and the other distances
//! get codes whose length follows the recent ones. A constant or evenly rising column takes a few bytes in all.

use crate::bits::{BitReader, BitWriter, width};
use crate::bytes::{Decoded, Put, Reader, ensure, unzigzag, zigzag};

/// Predict from the value before, not from a fixed level.
const STEPS: u8 = 1;
/// Distances go both ways.
const SIGNED: u8 = 2;
/// Zero distances are counted, not listed.
const RUNS: u8 = 4;
/// Every distance is zero, and nothing follows.
const EXACT: u8 = 8;

/// Follows the width of recent values, in sixteenths of a bit.
struct Order(u32);

impl Order {
    fn bits(&self) -> u32 {
        self.0.saturating_sub(6) / 16
    }

    fn follow(&mut self, width: u32) {
        self.0 = self.0 * 3 / 4 + width * 4;
    }
}

struct Plan {
    flags: u8,
    centre: i64,
    unit: u64,
    distances: Vec<u64>,
}

impl Plan {
    fn new(mut flags: u8, values: &[i64], centre: i64) -> Self {
        let offsets = || values.iter().map(|value| value.wrapping_sub(centre));
        let mut unit = 0;
        for offset in offsets() {
            unit = common_divisor(offset.unsigned_abs(), unit);
            if unit == 1 {
                break;
            }
        }
        if unit == 0 {
            return Self { flags: flags | EXACT, centre, unit, distances: Vec::new() };
        }
        let in_units = offsets().map(|offset| if unit == 1 { offset } else { offset.wrapping_div(unit as i64) });
        let distances: Vec<u64> =
            in_units.map(|offset| if flags & SIGNED == 0 { offset as u64 } else { zigzag(offset) }).collect();
        if distances.iter().filter(|&&distance| distance == 0).count() * 8 > distances.len() {
            flags |= RUNS;
        }
        Self { flags, centre, unit, distances }
    }

    fn rough_bits(&self) -> u64 {
        self.distances.iter().map(|&distance| u64::from(width(distance)) + 2 * u64::from(distance != 0)).sum()
    }

    fn write_distances(&self, out: &mut Vec<u8>) {
        let first = self.distances.iter().find(|&&distance| distance != 0).map_or(0, |&distance| width(distance));
        out.unsigned(self.unit);
        out.push(first as u8);
        let mut order = Order(first * 16);
        let mut run_order = Order(0);
        let mut run = 0;
        let mut bits = BitWriter::new(out);
        for mut distance in self.distances.iter().copied() {
            if self.flags & RUNS != 0 {
                if distance == 0 {
                    run += 1;
                    continue;
                }
                bits.golomb(run, run_order.bits());
                run_order.follow(width(std::mem::take(&mut run)));
                distance -= 1;
            }
            bits.golomb(distance, order.bits());
            order.follow(width(distance));
        }
        if run > 0 {
            bits.golomb(run, run_order.bits());
        }
        bits.finish();
    }
}

fn common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The median of a few values from all over the column.
fn typical(values: &[i64]) -> i64 {
    let mut picked: [i64; 15] = std::array::from_fn(|index| values[index * values.len() / 15]);
    *picked.select_nth_unstable(7).1
}

fn best_plan(values: &[i64]) -> Plan {
    let floor = values.iter().copied().min().unwrap_or_default();
    let above_floor = Plan::new(0, values, floor);
    if above_floor.flags & EXACT != 0 {
        return above_floor;
    }
    let steps: Vec<i64> = values.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
    let others = [Plan::new(STEPS | SIGNED, &steps, typical(&steps)), Plan::new(SIGNED, values, typical(values))];
    others.into_iter().fold(above_floor, |best, plan| if plan.rough_bits() < best.rough_bits() { plan } else { best })
}

/// The reader must learn the count elsewhere.
pub(crate) fn put_integers(out: &mut Vec<u8>, values: &[i64]) {
    let plan = best_plan(values);
    out.push(plan.flags);
    out.signed(plan.centre);
    if plan.flags & STEPS != 0 {
        out.signed(values[0]);
    }
    if plan.flags & EXACT == 0 {
        plan.write_distances(out);
    }
}

pub(crate) fn read_integers(reader: &mut Reader<'_>, count: usize) -> Decoded<Vec<i64>> {
    let flags = reader.byte()?;
    let centre = reader.signed()?;
    let mut values = vec![centre; count];
    let mut predicted = &mut values[..];
    if flags & STEPS != 0 {
        ensure(count > 0)?;
        predicted[0] = reader.signed()?;
        predicted = &mut predicted[1..];
    }
    if flags & EXACT == 0 {
        let add = if flags & RUNS == 0 { add_distances::<false> } else { add_distances::<true> };
        add(reader, flags, predicted)?;
    }
    if flags & STEPS != 0 {
        let mut sum = 0i64;
        for value in &mut values {
            sum = sum.wrapping_add(*value);
            *value = sum;
        }
    }
    Ok(values)
}

fn add_distances<const HAS_RUNS: bool>(reader: &mut Reader<'_>, flags: u8, values: &mut [i64]) -> Decoded<()> {
    let unit = reader.unsigned()? as i64;
    let mut order = Order(u32::from(reader.byte()?) * 16);
    let mut run_order = Order(0);
    let mut bits = BitReader::new(reader.0);
    let mut index = 0;
    while index < values.len() {
        if HAS_RUNS {
            let (run, width) = bits.golomb(run_order.bits());
            run_order.follow(width);
            ensure(run <= (values.len() - index) as u64)?;
            index += run as usize;
        }
        let Some(value) = values.get_mut(index) else { break };
        let (coded, width) = bits.golomb(order.bits());
        order.follow(width);
        let distance = coded.wrapping_add(u64::from(HAS_RUNS));
        let offset = if flags & SIGNED == 0 { distance as i64 } else { unzigzag(distance) };
        *value = value.wrapping_add(offset.wrapping_mul(unit));
        index += 1;
    }
    reader.take(bits.bytes_read()).map(drop)
}
