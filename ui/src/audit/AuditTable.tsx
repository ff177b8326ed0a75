/** Audit entries, newest first. */
import type { ReactElement } from 'react';
import type { Params } from '../api/client';
import type { AuditEvent } from '../api/types';
import { CredentialLink } from '../credentials/CredentialLink';
import type { Column } from '../components/columns';
import { Status } from '../components/indicators';
import { Pager } from '../components/Pager';
import { Empty } from '../components/states';
import { Table } from '../components/Table';
import { capitalized, dateTime, NO_VALUE, whole } from '../text/format';

export const AUDIT_PATH = '/api/admin/audit-events';

type NotAlwaysGiven = 'actorId' | 'actorType' | 'credentialId' | 'userAgent';
export type AuditEntry = Omit<AuditEvent, NotAlwaysGiven> & Partial<Pick<AuditEvent, NotAlwaysGiven>>;

function Actor({ event: { actorName, actorType, credentialId } }: { event: AuditEntry }): ReactElement {
  return (
    <CredentialLink id={credentialId}>{actorName ?? (actorType ? capitalized(actorType) : NO_VALUE)}</CredentialLink>
  );
}

/** Expands to show the entry's metadata, such as a token's scopes before and after. */
function Action({ event: { action, metadata } }: { event: AuditEntry }): ReactElement {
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

const COLUMNS: Column<AuditEntry>[] = [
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
          {event.targetName && `${event.targetName} · `}by <Actor event={event} /> · {dateTime(event.createdAt)}
        </small>
      </>
    ),
  },
  {
    title: 'Actor',
    from: 'tablet',
    cell: (event) => (
      <>
        <Actor event={event} />
        <small>{event.ipAddress}</small>
      </>
    ),
  },
  {
    title: 'Target',
    from: 'tablet',
    cell: ({ targetName, targetId, targetType }) => (
      <>
        {targetName ?? targetId ?? NO_VALUE}
        <small>{targetType?.replaceAll('_', ' ')}</small>
      </>
    ),
  },
  {
    title: 'Result',
    width: '1%',
    cell: ({ result, count }) => (
      <Status tone={result === 'SUCCESS' ? 'good' : 'bad'}>
        {result === 'SUCCESS' ? 'Success' : 'Failure'}
        {count > 1 && ` ${whole(count)} times`}
      </Status>
    ),
  },
];

export function AuditEntries({ entries }: { entries: AuditEntry[] }): ReactElement {
  return (
    <Table
      label="Audit entries"
      rows={entries}
      columns={COLUMNS}
      rowKey={({ id }) => id}
      empty={<Empty title="No entries" />}
    />
  );
}

export function AuditTable({ filters, pageSize }: { filters: Params; pageSize: number }): ReactElement {
  return (
    <Pager<AuditEvent> path={AUDIT_PATH} filters={filters} pageSize={pageSize}>
      {(events) => <AuditEntries entries={events} />}
    </Pager>
  );
}
