/** Formats the fields of a JSON record for display. */
import { capitalized, dateTime } from './format';

export interface FieldChange {
  name: string;
  /** Absent for a record that was created or deleted. */
  before?: string;
  value: string;
}

const NONE = 'none';
const NAMES: Record<string, string> = {
  selector: 'Hosts',
  allowed_cidrs: 'Allowed addresses',
  has_2fa: '2FA',
  require_second_factor: '2FA required',
  url: 'URL',
  min_level: 'Lowest level',
  may_reenroll: 'May re-enroll',
};

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function nameOf(field: string): string {
  return (Object.hasOwn(NAMES, field) && NAMES[field]) || capitalized(field.replace(/_at$/, '').replaceAll('_', ' '));
}

function textOf(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  if (!isRecord(value)) return String(value ?? '');
  const pairs = Object.entries(value).map(([key, inner]) => `${key}=${textOf(inner)}`);
  return pairs.join(', ');
}

function valueOf(field: string, value: unknown): string {
  const isInstant = field.endsWith('_at') && typeof value === 'string' && !Number.isNaN(Date.parse(value));
  if (isInstant) return dateTime(value);
  // An empty selector is the widest one, so "none" would say the opposite.
  return textOf(value) || (field === 'selector' ? 'all' : NONE);
}

/** With both states, each field from before to after. With one, only the fields that are set. */
export function fieldChanges(before: unknown, after: unknown): FieldChange[] {
  if (isRecord(before) && isRecord(after)) {
    return Object.keys({ ...before, ...after }).map((field) => ({
      name: nameOf(field),
      before: valueOf(field, before[field]),
      value: valueOf(field, after[field]),
    }));
  }
  const state = after ?? before;
  if (!isRecord(state)) return state == null ? [] : [{ name: 'Value', value: textOf(state) }];
  return Object.entries(state)
    .filter(([field, value]) => field !== 'id' && value !== false && valueOf(field, value) !== NONE)
    .map(([field, value]) => ({ name: nameOf(field), value: valueOf(field, value) }));
}
