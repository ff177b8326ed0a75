import { useState, type ReactNode } from 'react';
import { whole } from '../text/format';
import { Button } from './Button';
import type { Column } from './columns';
import { Card } from './Page';
import { Table } from './Table';

const COLLAPSED_ROWS = 12;

interface Props<Row> {
  title: string;
  description?: string;
  rows: Row[] | null | undefined;
  columns: Column<Row>[];
  rowKey?: (row: Row) => string | number;
}

/** One list from a report. Hidden when empty, and collapsed when long. */
export function ListCard<Row>({ title, description, rows, ...table }: Props<Row>): ReactNode {
  const [expanded, setExpanded] = useState(false);
  if (!rows?.length) return null;
  const toggle = rows.length > COLLAPSED_ROWS && (
    <Button small aria-expanded={expanded} onClick={() => setExpanded(!expanded)}>
      {expanded ? 'Show fewer' : `Show all ${whole(rows.length)}`}
    </Button>
  );
  return (
    <Card title={title} description={description} actions={toggle}>
      <Table label={title} rows={expanded ? rows : rows.slice(0, COLLAPSED_ROWS)} {...table} />
    </Card>
  );
}
