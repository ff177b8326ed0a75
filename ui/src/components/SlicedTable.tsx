import { useState, type ComponentProps, type ReactElement } from 'react';
import { PageControls } from './Pager';
import { Table } from './Table';

/** Pages through rows that are all in memory, for a long list in the middle of a page. */
export function SlicedTable<Row>({
  rows,
  pageSize,
  ...table
}: ComponentProps<typeof Table<Row>> & { pageSize: number }): ReactElement {
  const [wanted, setWanted] = useState(1);
  const last = Math.max(1, Math.ceil(rows.length / pageSize));
  const page = Math.min(wanted, last);
  return (
    <>
      <Table {...table} rows={rows.slice((page - 1) * pageSize, page * pageSize)} />
      <PageControls page={page} hasMore={page < last} onPageChange={setWanted} />
    </>
  );
}
