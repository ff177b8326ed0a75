import { useState, type ReactNode } from 'react';
import { whole } from '../text/format';
import { Button } from './Button';
import type { Column } from './columns';
import { Card } from './Page';
import { Table } from './Table';

const FOLDED_ROWS = 12;

interface Props<Row> {
  title: string;
  description?: string;
  rows: Row[] | null | undefined;
  columns: Column<Row>[];
  rowKey?: (row: Row) => string | number;
}

/** One list from a report. It is left out when empty, and folded when long. */
export function ListCard<Row>({ title, description, rows, ...table }: Props<Row>): ReactNode {
  const [unfolded, setUnfolded] = useState(false);
  if (!rows?.length) return null;
  const fold = rows.length > FOLDED_ROWS && (
    <Button small aria-expanded={unfolded} onClick={() => setUnfolded(!unfolded)}>
      {unfolded ? 'Show fewer' : `Show all ${whole(rows.length)}`}
    </Button>
  );
  return (
    <Card title={title} description={description} actions={fold}>
      <Table label={title} rows={unfolded ? rows : rows.slice(0, FOLDED_ROWS)} {...table} />
    </Card>
  );
}
