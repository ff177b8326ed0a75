/** Settings: tokens with which agents add their own hosts. */
import { Ban, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client';
import type { RegistrationToken } from '../../api/types';
import { Ago } from '../../components/Ago';
import type { Column } from '../../components/columns';
import { Dialog } from '../../components/Dialog';
import { Checkbox } from '../../components/fields';
import { act, confirmChange } from '../../components/Form';
import { Status } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Page } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';
import { EnrollmentSummary } from '../../hosts/EnrollmentFields';
import { RegistrationForm } from '../../hosts/RegistrationForm';
import { capitalized, count, NO_VALUE, usedOf, whole } from '../../text/format';
import { EffectiveAccessButton } from '../../tokens/EffectiveAccess';
import { NewTokenButton, TokenName } from '../../tokens/parts';

const HOSTS_NAMED = 5;

function nameOf(token: RegistrationToken): string {
  return token.name || 'Unnamed';
}

function revoke(token: RegistrationToken): void {
  confirmChange({
    title: `Revoke “${nameOf(token)}”?`,
    description: 'No more hosts can enroll with it.',
    submitLabel: 'Revoke',
    done: `Revoked “${nameOf(token)}”.`,
    onSubmit: (values) =>
      api.post('/v1/registration-tokens/{id}/revoke', {
        path: { id: token.id },
        body: { revoke_hosts: values.checked('hosts') },
      }),
    children: token.hosts.length > 0 && (
      <Checkbox
        label={`Also revoke the ${count(token.hosts.length, 'host')} that enrolled with it`}
        name="hosts"
        hint="Do this if the token leaked."
      />
    ),
  });
}

function remove(token: RegistrationToken): void {
  act(api.delete('/v1/registration-tokens/{id}', { path: { id: token.id } }), `Removed “${nameOf(token)}”.`);
}

const COLUMNS: Column<RegistrationToken>[] = [
  { title: 'Name', cell: (token) => <TokenName id={token.id} name={nameOf(token)} prefix={token.prefix} /> },
  {
    title: 'Status',
    cell: ({ status }) => <Status tone={status === 'ACTIVE' ? 'good' : 'neutral'}>{capitalized(status)}</Status>,
  },
  { title: 'Used', from: 'tablet', cell: ({ uses, max_uses }) => usedOf(uses, max_uses, whole) },
  {
    title: 'Hosts',
    from: 'tablet',
    cell: ({ hosts }) => (
      <span className="badges">
        {hosts.length === 0 && NO_VALUE}
        {hosts.slice(0, HOSTS_NAMED).map(({ id, name }) => (
          <Link key={id} className="badge" href={`/hosts/${id}`}>
            {name}
          </Link>
        ))}
        {hosts.length > HOSTS_NAMED && `and ${whole(hosts.length - HOSTS_NAMED)} more`}
      </span>
    ),
  },
  { title: 'Labels', from: 'laptop', cell: (token) => <EnrollmentSummary {...token} /> },
  { title: 'Expires', from: 'tablet', cell: ({ expires_at }) => <Ago time={expires_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (token) => (
      <>
        <EffectiveAccessButton id={token.id} name={nameOf(token)} />
        <Menu
          label={`Actions for ${nameOf(token)}`}
          items={[
            (token.status !== 'REVOKED' || token.hosts.length > 0) && {
              label: 'Revoke',
              icon: Ban,
              danger: true,
              onSelect: () => revoke(token),
            },
            (token.status === 'REVOKED' || token.status === 'EXPIRED') && {
              label: 'Remove from list',
              icon: Trash2,
              onSelect: () => remove(token),
            },
          ]}
        />
      </>
    ),
  },
];

export function RegistrationTokens(): ReactElement {
  const dialog = (
    <Dialog title="New registration token">
      <RegistrationForm uses={1} />
    </Dialog>
  );
  return (
    <Page
      title="Registration tokens"
      description="For automated provisioning. An agent uses one to add its host and receive its own host token."
      actions={<NewTokenButton needs="hosts:manage" dialog={dialog} />}
    >
      <div className="card">
        <Pager route="/v1/registration-tokens" pageSize={50}>
          {(tokens) => (
            <Table
              label="Registration tokens"
              rows={tokens}
              columns={COLUMNS}
              rowKey={({ id }) => id}
              empty={
                <Empty title="No registration tokens">
                  Create one to add hosts from cloud-init, Ansible or an image.
                </Empty>
              }
            />
          )}
        </Pager>
      </div>
    </Page>
  );
}
