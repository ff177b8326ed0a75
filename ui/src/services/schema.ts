/** Turns an action's JSON Schema into fields, and what was typed into its payload. An agent wrote it, so trust nothing. */

export interface SchemaField {
  name: string;
  label: string;
  hint?: string;
  /** `json` takes whatever has no simpler control. */
  kind: 'text' | 'secret' | 'number' | 'integer' | 'boolean' | 'choice' | 'json';
  required: boolean;
  /** The control's initial text. A choice is its JSON. */
  initial: string;
  choices: unknown[];
  min?: number;
  max?: number;
}

type Fields = Record<string, unknown>;

/** What the hub leaves in place of a secret. */
const MASK = '[REDACTED]';
const SECRET_NAME = /token|secret|passw|passphrase|credential|(api|access|private).?key/i;

function fieldsIn(value: unknown): Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Fields) : {};
}

const textIn = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
const numberIn = (value: unknown): number | undefined => (typeof value === 'number' ? value : undefined);

function kindOf(name: string, rules: Fields, sample: unknown): SchemaField['kind'] {
  if (Array.isArray(rules.enum)) return 'choice';
  const types = [rules.type ?? (sample === undefined ? 'string' : typeof sample)].flat();
  const type = types.find((each) => each !== 'null');
  if (type === 'number' || type === 'integer' || type === 'boolean') return type;
  if (type !== 'string') return 'json';
  const isMarked = rules.format === 'password' || rules.writeOnly === true;
  return isMarked || sample === MASK || SECRET_NAME.test(name) ? 'secret' : 'text';
}

/** An agent may send starting values and no schema. Each of those gets a field too. */
export function fieldsOf(schema: unknown, initialPayload: unknown): SchemaField[] {
  const { properties, required } = fieldsIn(schema);
  const declared = fieldsIn(properties);
  const initial = fieldsIn(initialPayload);
  return Object.keys({ ...declared, ...initial }).map((name) => {
    const rules = fieldsIn(declared[name]);
    const sample = (Object.hasOwn(initial, name) ? initial[name] : null) ?? rules.default ?? undefined;
    const kind = kindOf(name, rules, sample);
    const asText = kind === 'json' || kind === 'choice' ? JSON.stringify : String;
    return {
      name,
      label: textIn(rules.title) ?? name,
      hint: textIn(rules.description),
      kind,
      required: Array.isArray(required) && required.includes(name),
      initial: sample === undefined || sample === MASK ? '' : asText(sample),
      choices: Array.isArray(rules.enum) ? rules.enum : [],
      min: numberIn(rules.minimum),
      max: numberIn(rules.maximum),
    };
  });
}

function valueOf({ kind, label }: SchemaField, typed: string): unknown {
  if (kind === 'boolean') return typed !== '';
  if (typed === '') return undefined;
  if (kind === 'text' || kind === 'secret') return typed;
  if (kind === 'number' || kind === 'integer') return Number(typed);
  if (typed.includes(MASK)) throw new Error(`${label}: replace ${MASK} with the real value.`);
  try {
    return JSON.parse(typed);
  } catch {
    throw new Error(`${label} is not valid JSON.`);
  }
}

/** A field that was left empty is left out. */
export function payloadOf(fields: SchemaField[], typed: (name: string) => string): Fields {
  const entries = fields.map((field) => [field.name, valueOf(field, typed(field.name))] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
