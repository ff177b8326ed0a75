/** Fields for a length of time and for a time zone. */
import { useId, type ReactElement } from 'react';
import { NumberField, TextField } from './fields';
import type { Values } from './Form';

const UNITS = [
  [1, 'seconds'],
  [60, 'minutes'],
  [3_600, 'hours'],
  [86_400, 'days'],
] as const;

interface DurationProps {
  label: string;
  name: string;
  seconds: number;
}

/** A number and its unit. Read it with `secondsIn`. */
export function DurationField({ label, name, seconds }: DurationProps): ReactElement {
  const [unit] = UNITS.findLast(([size]) => seconds >= size && seconds % size === 0) ?? UNITS[0];
  return (
    <div className="duration">
      <NumberField label={label} name={name} required initial={seconds / unit} />
      <select name={`${name}_unit`} aria-label={`${label}: unit`} defaultValue={unit}>
        {UNITS.map(([size, text]) => (
          <option key={size} value={size}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function secondsIn(values: Values, name: string): number {
  return Math.round(Number(values.text(name)) * Number(values.text(`${name}_unit`)));
}

/** Named `time_zone`. It starts as the browser's. */
export function TimeZoneField({ zone }: { zone?: string | null }): ReactElement {
  const list = useId();
  const initial = zone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  return (
    <>
      <TextField label="Time zone" name="time_zone" required list={list} defaultValue={initial} />
      <datalist id={list}>
        {Intl.supportedValuesOf('timeZone').map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
    </>
  );
}
