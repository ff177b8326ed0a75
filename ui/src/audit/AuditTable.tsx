/** Audit entries, newest first. */
import type { ReactElement } from 'react';
import type { Params } from '../api/operations';
import type { AuditEvent } from '../api/types';
import type { Column } from '../components/columns';
import { Status } from '../components/indicators';
import { Pager } from '../components/Pager';
import { Empty } from '../components/states';
import { Table } from '../components/Table';
import { CredentialLink } from '../credentials/CredentialLink';
import { capitalized, dateTime, NO_VALUE, whole } from '../text/format';

export type AuditFilters = Params<'get', '/v1/audit-events'>['query'];

type NotAlwaysGiven = 'actor_id' | 'actor_type' | 'credential_id' | 'user_agent';
/** A credential's activity omits some of the audit log's fields. */
type AuditEntry = Omit<AuditEvent, NotAlwaysGiven> & Partial<Pick<AuditEvent, NotAlwaysGiven>>;

function Actor({ event: { actor_name, actor_type, credential_id } }: { event: AuditEntry }): ReactElement {
  return (
    <CredentialLink id={credential_id}>
      {actor_name ?? (actor_type ? capitalized(actor_type) : NO_VALUE)}
    </CredentialLink>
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
    cell: ({ at }) => (
      <time className="muted" dateTime={at}>
        {dateTime(at)}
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
          {event.target_name && `${event.target_name} · `}by <Actor event={event} /> · {dateTime(event.at)}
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
        <small>{event.address}</small>
      </>
    ),
  },
  {
    title: 'Target',
    from: 'tablet',
    cell: ({ target_name, target_id, target_type }) => (
      <>
        {target_name ?? target_id ?? NO_VALUE}
        <small>{target_type?.replaceAll('_', ' ')}</small>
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

export function AuditTable({ filters, pageSize }: { filters: AuditFilters; pageSize: number }): ReactElement {
  return (
    <Pager route="/v1/audit-events" params={{ query: filters }} pageSize={pageSize}>
      {(events) => <AuditEntries entries={events} />}
    </Pager>
  );
}
