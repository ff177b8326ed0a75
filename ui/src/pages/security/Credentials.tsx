/** Every credential of every kind, including revoked ones. */
import type { ReactElement } from 'react';
import type { Credential } from '../../api/types';
import { Ago, LastUse } from '../../components/Ago';
import type { Column } from '../../components/columns';
import { SelectField, TextField, type Options } from '../../components/fields';
import { Pager } from '../../components/Pager';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';
import { useParam } from '../../components/useParam';
import { CredentialLink } from '../../credentials/CredentialLink';
import { credentialName, CredentialStatus, KIND_NAMES, STATUSES } from '../../credentials/names';
import { keyIn } from '../../text/choices';

const KIND_OPTIONS: Options = [['', 'Any'], ...Object.entries(KIND_NAMES)];
const STATUS_OPTIONS: Options = [
  ['', 'Any'],
  ...Object.entries(STATUSES).map(([status, { name }]) => [status, name] as const),
];

const COLUMNS: Column<Credential>[] = [
  {
    title: 'Name',
    cell: (credential) => (
      <>
        <b>
          <CredentialLink id={credential.id}>{credentialName(credential)}</CredentialLink>
        </b>
        <small>
          {KIND_NAMES[credential.kind]} {credential.prefix && <code>{credential.prefix}…</code>}
        </small>
      </>
    ),
  },
  { title: 'Status', cell: ({ status }) => <CredentialStatus status={status} /> },
  {
    title: 'Issued by',
    from: 'tablet',
    cell: ({ issued_by, created_at }) => (
      <>
        {issued_by.name ?? 'The hub'}
        <small>
          <Ago time={created_at} />
        </small>
      </>
    ),
  },
  { title: 'Last used', from: 'tablet', cell: (it) => <LastUse time={it.last_used_at} from={it.last_used_from} /> },
];

export function Credentials(): ReactElement {
  const [q, setQuery] = useParam('q');
  const [kind, setKind] = useParam('kind');
  const [status, setStatus] = useParam('status');
  const query = { q, kind: keyIn(KIND_NAMES, kind), status: keyIn(STATUSES, status) };
  return (
    <>
      <p className="muted">
        Every token, passkey, trust rule and session, including revoked ones. Open one to see its activity.
      </p>
      <div className="field-row" role="search">
        <TextField
          label="Search"
          type="search"
          placeholder="Name, prefix, host or issuer"
          value={q}
          onChange={(event) => setQuery(event.target.value)}
        />
        <SelectField
          label="Kind"
          options={KIND_OPTIONS}
          value={kind}
          onChange={(event) => setKind(event.target.value)}
        />
        <SelectField
          label="Status"
          options={STATUS_OPTIONS}
          value={status}
          onChange={(event) => setStatus(event.target.value)}
        />
      </div>
      <div className="card">
        <Pager route="/v1/credentials" params={{ query }} pageSize={50}>
          {(credentials) => (
            <Table
              label="Credentials"
              rows={credentials}
              columns={COLUMNS}
              rowKey={({ id }) => id}
              empty={<Empty title="No credential matches" />}
            />
          )}
        </Pager>
      </div>
    </>
  );
}
