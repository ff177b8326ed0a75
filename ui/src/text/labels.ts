/** Labels and selectors as one line of text: `env=prod, room="A, left"`. */
import type { Labels } from '../api/types';

function quoted(text: string): string {
  return /^[^\s,="]+$/.test(text) ? text : JSON.stringify(text);
}

function unquoted(text: string): string {
  const trimmed = text.trim();
  return /^".*"$/.test(trimmed) ? (JSON.parse(trimmed) as string) : trimmed;
}

export function labelsToText(labels: Labels | null | undefined): string {
  return Object.entries(labels ?? {})
    .map(([key, value]) => `${quoted(key)}=${quoted(value)}`)
    .join(', ');
}

/** Throws rather than drop a piece, because a selector that lost a label would reach more hosts. */
export function parseLabels(text: string): Labels {
  const labels = new Map<string, string>();
  for (const piece of text.match(/(?:"(?:[^"\\]|\\.)*"|[^,])+/g) ?? []) {
    if (!piece.trim()) continue;
    const [, key, value] = /^\s*("(?:[^"\\]|\\.)*"|[^\s="]+)\s*=\s*("(?:[^"\\]|\\.)*"|[^="]*?)\s*$/.exec(piece) ?? [];
    if (key === undefined || value === undefined) {
      throw new Error(`“${piece.trim()}” is not a label. Write key=value, with commas between labels.`);
    }
    if (labels.has(unquoted(key))) throw new Error(`The label “${unquoted(key)}” is given twice.`);
    labels.set(unquoted(key), unquoted(value));
  }
  return Object.fromEntries(labels);
}
