/** Audit entries, newest first. */
import type { ReactElement } from 'react';
import type { Params } from '../api/client';
import type { AuditEvent } from '../api/types';
import type { Column } from '../kit/columns';
import { Status } from '../kit/marks';
import { Pager } from '../kit/Pager';
import { Empty } from '../kit/states';
import { Table } from '../kit/Table';
import { capitalized, dateTime, GAP, whole } from '../text/format';

export const AUDIT_PATH = '/api/admin/audit-events';

function actorOf({ actorName, actorType }: AuditEvent): string {
  return actorName ?? capitalized(actorType);
}

/** Unfolds to what the entry recorded, such as a token's scopes before and after. */
function Action({ event: { action, metadata } }: { event: AuditEvent }): ReactElement {
  const recorded = Object.entries(metadata ?? {});
  if (recorded.length === 0) return <code className="audit-action">{action}</code>;
  return (
    <details>
      <summary className="audit-action">
        <code>{action}</code>
      </summary>
      {recorded.map(([name, value]) => (
        <small key={name}>
          {name}: <code>{JSON.stringify(value)}</code>
        </small>
      ))}
    </details>
  );
}

const COLUMNS: Column<AuditEvent>[] = [
  {
    title: 'Time',
    from: 'tablet',
    cell: ({ createdAt }) => (
      <time className="muted" dateTime={createdAt}>
        {dateTime(createdAt)}
      </time>
    ),
  },
  {
    title: 'Action',
    cell: (event) => (
      <>
        <Action event={event} />
        <small>{event.message}</small>
        <small className="phone-only">
          {[event.targetName, `by ${actorOf(event)}`, dateTime(event.createdAt)].filter(Boolean).join(' · ')}
        </small>
      </>
    ),
  },
  {
    title: 'By',
    from: 'tablet',
    cell: (event) => (
      <>
        {actorOf(event)}
        <small>{event.ipAddress}</small>
      </>
    ),
  },
  {
    title: 'Target',
    from: 'tablet',
    cell: ({ targetName, targetId, targetType }) => (
      <>
        {targetName ?? targetId ?? GAP}
        <small>{targetType?.replaceAll('_', ' ')}</small>
      </>
    ),
  },
  {
    title: 'Result',
    width: '1%',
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
      {(events) => (
        <Table
          label="Audit entries"
          rows={events}
          columns={COLUMNS}
          rowKey={({ id }) => id}
          empty={<Empty title="No entries" />}
        />
      )}
    </Pager>
  );
}
