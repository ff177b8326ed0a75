/** Audit entries, newest first. */
import type { ReactElement } from 'react';
import type { Params } from '../../api/client';
import type { AuditEvent } from '../../api/types';
import type { Column } from '../../kit/columns';
import { Status } from '../../kit/marks';
import { Empty } from '../../kit/states';
import { Table } from '../../kit/Table';
import { capitalized, dateTime, GAP, whole } from '../../text/format';
import { Pager } from './Pager';

export const AUDIT_PATH = '/api/admin/audit-events';

const COLUMNS: Column<AuditEvent>[] = [
  { title: 'Time', cell: ({ createdAt }) => <span className="muted">{dateTime(createdAt)}</span> },
  {
    title: 'Action',
    cell: ({ action, message }) => (
      <>
        <code>{action}</code>
        <small>{message}</small>
      </>
    ),
  },
  {
    title: 'By',
    cell: ({ actorName, actorType, ipAddress }) => (
      <>
        {actorName ?? capitalized(actorType)}
        <small>{ipAddress}</small>
      </>
    ),
  },
  {
    title: 'Target',
    cell: ({ targetName, targetId, targetType }) => (
      <>
        {targetName ?? targetId ?? GAP}
        <small>{targetType?.replaceAll('_', ' ')}</small>
      </>
    ),
  },
  {
    title: 'Result',
    cell: ({ result, count }) => (
      <Status tone={result === 'SUCCESS' ? 'good' : 'bad'}>
        {result === 'SUCCESS' ? 'Done' : 'Refused'}
        {count > 1 && ` ${whole(count)} times`}
      </Status>
    ),
  },
];

export function AuditTable({ filters, pageSize }: { filters: Params; pageSize: number }): ReactElement {
  return (
    <Pager<AuditEvent> path={AUDIT_PATH} filters={filters} pageSize={pageSize}>
      {(events) => <Table label="Audit entries" rows={events} columns={COLUMNS} empty={<Empty title="No entries" />} />}
    </Pager>
  );
}
