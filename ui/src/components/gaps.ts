/** The hub sends only the buckets that hold samples. This restores the gaps, so that a chart breaks its line there. */

export type Values = (number | null)[];

/** One late report is not an outage. */
const MISSED_SAMPLES = 2.5;

/** The times with one added inside each gap, and a function that aligns a series with them. */
export function withGaps(times: number[], step: number): { times: number[]; align: (values: Values) => Values } {
  const spacings = times.slice(1).map((time, index) => time - (times[index] as number));
  // Agents may report less often than the step, and may change their interval, so compare each spacing with its neighbours.
  const usual = (index: number): number => {
    const near = spacings.slice(Math.max(0, index - 3), index + 4).sort((a, b) => a - b);
    return Math.max(step, near[Math.floor((near.length - 1) / 2)] ?? step);
  };
  const filled: number[] = [];
  const sources: number[] = [];
  times.forEach((time, index) => {
    filled.push(time);
    sources.push(index);
    if ((spacings[index] ?? 0) > usual(index) * MISSED_SAMPLES) {
      filled.push(time + step);
      sources.push(-1);
    }
  });
  return { times: filled, align: (values) => sources.map((source) => values[source] ?? null) };
}
