import { Link } from 'wouter';
import type { Column } from '../kit/columns';

/** For a table of things that belong to hosts. */
export const hostLinkColumn: Column<{ host_id: number; host_name: string }> = {
  title: 'Host',
  from: 'tablet',
  sortBy: ({ host_name }) => host_name,
  cell: ({ host_id, host_name }) => (
    <Link href={`/hosts/${host_id}`} title={host_name}>
      {host_name}
    </Link>
  ),
};
