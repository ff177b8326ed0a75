/** A sortable table of one-line rows that renders only the visible ones. */
import { useWindowVirtualizer } from '@tanstack/react-virtual';
import { ArrowDown, ArrowUp } from 'lucide-react';
import { memo, useLayoutEffect, useMemo, useRef, useState, type ReactElement, type ReactNode } from 'react';
import { columnClass, inOrderOf, sortRows, type Column } from './columns';
import { Cells, ColumnTitle } from './Table';
import { useParam } from './useParam';

const ROW_HEIGHT = 40;
const HOLD_MS = 2_000;
const MemoCells = memo(Cells) as typeof Cells;

interface Props<Row> {
  label: string;
  rows: Row[];
  /** Keep this and `rowKey` the same between renders: unchanged rows are then not sorted or rendered again. */
  columns: Column<Row>[];
  rowKey: (row: Row) => string | number;
  /** The title of the column by which `rows` are already sorted. */
  sortedBy: string;
  /** The hub has sorted `rows` as the URL asks. */
  sortedByHub?: boolean;
  dimmed?: (row: Row) => boolean;
  empty: ReactNode;
}

export function LongTable<Row>({
  label,
  rows,
  columns,
  rowKey,
  sortedBy,
  sortedByHub,
  dimmed,
  empty,
}: Props<Row>): ReactNode {
  const [order, setOrder] = useParam('sort', sortedBy);
  const body = useRef<HTMLTableSectionElement>(null);
  const pointerMovedAt = useRef(-Infinity);
  const shown = useRef<{ order: string; rows: Row[] }>(undefined);
  const sorted = useMemo(() => {
    if (sortedByHub || order === sortedBy) return rows;
    // Freeze the order during interaction: rows sorted by a live metric would move under the pointer.
    const inUse =
      performance.now() - pointerMovedAt.current < HOLD_MS || body.current?.querySelector('[aria-expanded=true]');
    const held = inUse && shown.current?.order === order && inOrderOf(shown.current.rows, rows, rowKey);
    return held || sortRows(rows, columns, order);
  }, [rows, columns, rowKey, order, sortedBy, sortedByHub]);
  useLayoutEffect(() => {
    shown.current = { order, rows: sorted };
  });

  function reorder(next: string): void {
    setOrder(next);
    if (scrollY > top) scrollTo(0, 0);
  }

  const [top, setTop] = useState(0);
  useLayoutEffect(() => {
    const measure = (): void => setTop(Math.round((body.current?.getBoundingClientRect().top ?? 0) + scrollY));
    const observer = new ResizeObserver(measure);
    observer.observe(document.body);
    return () => observer.disconnect();
  }, [rows.length]);
  const virtualizer = useWindowVirtualizer({
    count: sorted.length,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
    scrollMargin: top,
  });
  const visible = virtualizer.getVirtualItems();
  const first = visible[0]?.index ?? 0;

  function heading(column: Column<Row>): ReactElement {
    const { title, sortBy, width } = column;
    const direction = order === title ? 'ascending' : order === `-${title}` ? 'descending' : undefined;
    const Arrow = direction === 'ascending' ? ArrowUp : ArrowDown;
    // Numeric columns sort highest first.
    const descend = (): boolean =>
      direction ? direction === 'ascending' : rows.some((row) => typeof sortBy?.(row) === 'number');
    return (
      <th key={title} scope="col" className={columnClass(column)} style={{ width }} aria-sort={direction}>
        {sortBy ? (
          <button type="button" onClick={() => reorder(descend() ? `-${title}` : title)}>
            {title}
            {direction && <Arrow size={12} aria-hidden />}
          </button>
        ) : (
          <ColumnTitle column={column} />
        )}
      </th>
    );
  }

  if (rows.length === 0) return empty;
  return (
    <table className="table long" aria-label={label} aria-rowcount={sorted.length + 1}>
      <thead>
        <tr aria-rowindex={1}>{columns.map(heading)}</tr>
      </thead>
      <tbody ref={body} onPointerMove={() => (pointerMovedAt.current = performance.now())}>
        <tr aria-hidden style={{ height: first * ROW_HEIGHT }} />
        {sorted.slice(first, first + visible.length).map((row, offset) => (
          <tr
            key={rowKey(row)}
            aria-rowindex={first + offset + 2}
            className={dimmed?.(row) ? 'dimmed' : undefined}
            style={{ height: ROW_HEIGHT }}
          >
            <MemoCells row={row} columns={columns} />
          </tr>
        ))}
        <tr aria-hidden style={{ height: (sorted.length - first - visible.length) * ROW_HEIGHT }} />
      </tbody>
    </table>
  );
}
