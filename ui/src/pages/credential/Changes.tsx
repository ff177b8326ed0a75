/** Everything that a credential created or changed, directly or through a derived credential. */
import type { ReactElement, ReactNode } from 'react';
import type { Credential, Schemas } from '../../api/types';
import type { Column } from '../../components/columns';
import { Status } from '../../components/indicators';
import { Card } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';
import { CredentialLink } from '../../credentials/CredentialLink';
import { CredentialStatus, KIND_NAMES } from '../../credentials/names';
import { EraseHistoryButton } from '../../hosts/deletion';
import { HostLink } from '../../hosts/hostLink';
import { fieldChanges } from '../../text/fields';
import { capitalized, dateTime } from '../../text/format';

type Change = Schemas['CredentialChange'];

const SUBJECTS: Record<Change['subject_type'], string> = {
  credential: 'Credential',
  host: 'Host',
  user: 'User',
  account: 'Account',
  settings: 'Settings',
  channel: 'Channel',
  rule: 'Alert rule',
  silence: 'Silence',
  alert_switches: 'Alert settings',
  alert_override: 'Alert override',
  rollout: 'Rollout',
  release: 'Agent build',
  command: 'Command',
  check: 'Check',
  dependency: 'Dependency',
  status_page: 'Status page',
  status_note: 'Status note',
};

/** For a credential that was created, `after` holds its kind and its present status. */
function issuedIn({ subject_type, effect, after }: Change): Pick<Credential, 'kind' | 'status'> | undefined {
  return subject_type === 'credential' && effect === 'created' ? (after as Credential) : undefined;
}

function SubjectName({ change: { subject_type, subject_id, subject_name } }: { change: Change }): ReactNode {
  if (subject_type === 'host') return <HostLink id={Number(subject_id)} name={subject_name} />;
  return <CredentialLink id={subject_type === 'credential' ? subject_id : null}>{subject_name}</CredentialLink>;
}

function Fields({ change }: { change: Change }): ReactNode {
  if (issuedIn(change)) return null;
  return fieldChanges(change.before, change.after).map(({ name, before, value }) => (
    <small key={name}>
      {name}: {before === undefined ? value : `${before} → ${value}`}
    </small>
  ));
}

function Description({ change, pageId }: { change: Change; pageId: string }): ReactElement {
  const issued = issuedIn(change);
  return (
    <>
      {issued ? KIND_NAMES[issued.kind] : SUBJECTS[change.subject_type]}{' '}
      <b>
        <SubjectName change={change} />
      </b>{' '}
      {change.effect}
      {change.credential_id !== pageId && (
        <>
          {' by '}
          <CredentialLink id={change.credential_id}>a credential derived from this one</CredentialLink>
        </>
      )}
      <Fields change={change} />
      <small className="phone-only">{dateTime(change.at)}</small>
    </>
  );
}

function Outcome({ change }: { change: Change }): ReactElement {
  const { outcome, effect, subject_type, subject_id, subject_name } = change;
  const issued = issuedIn(change);
  if (issued) return <CredentialStatus status={issued.status} />;
  if (!outcome) return <Status tone="neutral">Not undone</Status>;
  const isDeletedHost = subject_type === 'host' && effect === 'created';
  return (
    <span className="row">
      <Status tone={outcome === 'undone' ? 'good' : 'warn'}>{capitalized(outcome)}</Status>
      {isDeletedHost && <EraseHistoryButton host={{ id: Number(subject_id), name: subject_name }} />}
    </span>
  );
}

export function Changes({ id }: { id: string }): ReactElement {
  const columns: Column<Change>[] = [
    {
      title: 'Time',
      from: 'tablet',
      width: '210px',
      cell: ({ at }) => (
        <time className="muted" dateTime={at}>
          {dateTime(at)}
        </time>
      ),
    },
    { title: 'Change', cell: (change) => <Description change={change} pageId={id} /> },
    { title: 'Outcome', width: '22%', cell: (change) => <Outcome change={change} /> },
  ];
  return (
    <Card
      title="Created or changed"
      description="Changes made with this credential, or with credentials derived from it."
    >
      <Pager route="/v1/credentials/{id}/changes" params={{ path: { id } }} pageSize={20}>
        {(changes) => (
          <Table
            label="Created or changed"
            rows={changes}
            columns={columns}
            empty={<Empty title="No changes were made with this credential" />}
          />
        )}
      </Pager>
    </Card>
  );
}
