/** Formats values for display. A missing value is a dash, never a zero. */

export type Reading = number | null | undefined;
export type Format = (value: Reading) => string;

export const NO_VALUE = '–';
export const MEBIBYTE = 1024 ** 2;

function orNoValue(format: (value: number) => string): Format {
  return (value) => (value == null ? NO_VALUE : format(value));
}

function scaled(value: number, base: number, units: string[]): string {
  let power = 0;
  while (value >= 999.5 && power < units.length - 1) {
    value /= base;
    power++;
  }
  const decimals = power === 0 || value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return `${Number(value.toFixed(decimals))} ${units[power]}`;
}

export const percent = orNoValue((value) => `${Number(value.toFixed(value < 10 ? 1 : 0))}%`);
export const bytes = orNoValue((value) => scaled(value, 1024, ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']));
export const mebibytes = orNoValue((value) => bytes(value * MEBIBYTE));
export const rate = orNoValue((value) => scaled(value, 1000, ['B/s', 'kB/s', 'MB/s', 'GB/s', 'TB/s']));
export const celsius = orNoValue((value) => `${Number(value.toFixed(1))} °C`);
export const decimal = orNoValue((value) => value.toFixed(2));
export const whole = orNoValue((value) => value.toLocaleString('en'));
export const days = orNoValue((value) => count(Number(value.toFixed(1)), 'day'));

export const rpm = orNoValue((value) => `${whole(Math.round(value))} rpm`);

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 });

/** For a value of unknown unit and size. It is short enough for a chart's axis. */
export const anyNumber = orNoValue((value) => {
  const size = Math.abs(value);
  const isExtreme = size >= 1e15 || (size > 0 && size < 1e-3);
  // English writes B for a billion, which reads as bytes.
  return isExtreme ? Number(value.toPrecision(3)).toExponential() : compact.format(value).replace('B', 'G');
});

export const perSecond = orNoValue((value) => `${anyNumber(value)}/s`);

export const milliseconds = orNoValue((value) => {
  if (value >= 60_000) return exactDuration(Math.round(value / 1000));
  return value >= 999.5 ? `${Number((value / 1000).toFixed(2))} s` : `${Number(value.toFixed(value < 10 ? 1 : 0))} ms`;
});

/** Rounded down, so that only a time with no outage is 100%. The added trifle undoes binary rounding, as in 99.99 × 100. */
export const uptimePercent = orNoValue((value) => `${Math.floor(value * 100 + 1e-9) / 100}%`);

/** Every unit that is not zero, such as `1m 30s`. For a setting, which must read as it was entered. */
export function exactDuration(seconds: number): string {
  const parts = [
    [Math.floor(seconds / 86_400), 'd'],
    [Math.floor(seconds / 3_600) % 24, 'h'],
    [Math.floor(seconds / 60) % 60, 'm'],
    [seconds % 60, 's'],
  ];
  return parts.flatMap(([amount, unit]) => (amount ? `${amount}${unit}` : [])).join(' ') || '0s';
}

/** The two largest units, such as `3d 4h`. */
export const duration = orNoValue((seconds) => {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) return `${Math.floor(hours / 24)}d ${hours % 24}h`;
  if (hours >= 1) return `${hours}h ${minutes % 60}m`;
  return minutes >= 1 ? `${minutes}m` : `${Math.floor(seconds)}s`;
});

/** Such as `3h ago`, or `in 2d` for a negative age. */
export function age(seconds: number): string {
  if (Math.abs(seconds) < 5) return 'just now';
  const [largest] = duration(Math.abs(seconds)).split(' ');
  return seconds > 0 ? `${largest} ago` : `in ${largest}`;
}

export function clockSkew(seconds: number): string {
  // Rounded, so that ten minutes less a moment in transit does not read as nine.
  const size = Math.abs(seconds) < 60 ? Math.abs(seconds) : Math.round(Math.abs(seconds) / 60) * 60;
  return `Clock is ${duration(size)} ${seconds > 0 ? 'ahead' : 'behind'}`;
}

export function usedOf(used: Reading, total: Reading, format: Format = bytes): string {
  return total == null ? format(used) : `${format(used)} of ${format(total)}`;
}

/** A disk's percentage leaves out reserved space, as `df` does. When that space is large, "used of total" would contradict it. */
export function diskSpace(used: Reading, total: Reading, usedPct: Reading): string {
  const agrees = used == null || !total || usedPct == null || Math.abs((used / total) * 100 - usedPct) < 6;
  return agrees ? usedOf(used, total) : `${bytes(used)} used`;
}

export function count(amount: number, noun: string): string {
  return `${whole(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1).toLowerCase();
}

const dateAndTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export function dateTime(time: string | number): string {
  return dateAndTime.format(new Date(time));
}

/** The value of a `datetime-local` input, in the browser's time zone. */
export function localInput(milliseconds: number): string {
  const offset = new Date(milliseconds).getTimezoneOffset() * 60_000;
  return new Date(milliseconds - offset).toISOString().slice(0, 16);
}

/** Undefined unless both are known. */
export function share(used: Reading, total: Reading): number | undefined {
  return used != null && total ? (used / total) * 100 : undefined;
}
