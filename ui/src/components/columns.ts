/** What a table's columns are, and how rows sort by them. */
import type { ReactNode } from 'react';
import { byText } from '../fleet/merge';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ReactNode;
  /** Makes the column sortable, in a `LongTable`. */
  sortBy?: (row: Row) => string | number | null | undefined;
  /** A CSS width. Columns without one share what is left. */
  width?: string;
  /** Right-aligned. `actions` also hides the title from sight. */
  kind?: 'number' | 'actions';
  /** The narrowest screen that has room for it. */
  from?: 'tablet' | 'laptop' | 'desktop' | 'wide';
}

/** `order` is a column's title, after a `-` for descending. Rows without a value come last either way. */
export function sortRows<Row>(rows: Row[], columns: Column<Row>[], order: string): Row[] {
  const sign = order.startsWith('-') ? -1 : 1;
  const sortBy = columns.find(({ title }) => title === order.replace(/^-/, ''))?.sortBy;
  if (!sortBy) return rows;
  return rows
    .map((row) => ({ row, key: sortBy(row) }))
    .sort(({ key: a }, { key: b }) => {
      if (a === b) return 0;
      if (a == null || b == null) return Number(a == null) - Number(b == null);
      return sign * (typeof a === 'number' && typeof b === 'number' ? a - b : byText(String(a), String(b)));
    })
    .map(({ row }) => row);
}

/** `rows` in the order that `before` had, or nothing if they are not the same rows. */
export function inOrderOf<Row>(before: Row[], rows: Row[], key: (row: Row) => string | number): Row[] | undefined {
  const byKey = new Map(rows.map((row) => [key(row), row]));
  const kept = before.flatMap((row) => byKey.get(key(row)) ?? []);
  return kept.length === rows.length ? kept : undefined;
}

export function columnClass<Row>({ kind, from }: Column<Row>): string {
  return [kind, from && `from-${from}`].filter(Boolean).join(' ');
}
