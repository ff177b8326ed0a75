import type { ReactElement } from 'react';
import { Link } from 'wouter';
import type { Column } from '../components/columns';
import { useHost } from '../fleet/live';

type OfHost = { host_id: number; host_name: string };

/** A deleted host has no page, so its name is plain text. */
export function HostLink({ id, name }: { id: number; name: string }): ReactElement {
  return useHost(id) ? <Link href={`/hosts/${id}`}>{name}</Link> : <>{name}</>;
}

/** For a table of things that belong to hosts. */
export const hostLinkColumn: Column<OfHost> = {
  title: 'Host',
  from: 'tablet',
  sortBy: ({ host_name }) => host_name,
  cell: ({ host_id, host_name }) => (
    <Link href={`/hosts/${host_id}`} title={host_name}>
      {host_name}
    </Link>
  ),
};

/** A phone has no room for that column, so the host's name goes below another's content. */
export function withHostOnPhones<Row extends OfHost>(column: Column<Row>): Column<Row> {
  const cell = (row: Row): ReactElement => (
    <>
      {column.cell(row)}
      <small className="phone-only">{row.host_name}</small>
    </>
  );
  return { ...column, cell };
}
