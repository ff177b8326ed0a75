/** Settings: who can sign in, and with which role. */
import { KeyRound, Pause, Pencil, Play, Plus, ShieldOff } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import type { User } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { closeDialog, openDialog } from '../../components/Dialog';
import { Checkbox, NewPasswordField, SelectField, SelectorField, TextField } from '../../components/fields';
import { act, confirmChange, FormDialog, type Values } from '../../components/Form';
import { LabelList, Status } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Page } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Table } from '../../components/Table';
import { changeOwnPassword } from '../../session/OwnPassword';
import { strongPassword } from '../../session/passwords';
import { useSession } from '../../session/session';
import { capitalized } from '../../text/format';
import { Accounts } from './Accounts';
import { IssuedTokens } from './IssuedTokens';
import { Sessions } from './Sessions';

const PATH = '/api/admin/users';
const ROLES = [
  ['viewer', 'Viewer: sees hosts and alerts'],
  ['operator', 'Operator: also manages hosts and alerts'],
  ['owner', 'Owner: also manages users and settings'],
] as const;

function UserDialog({ user }: { user?: User }): ReactElement {
  async function save(values: Values): Promise<void> {
    const rights = {
      displayName: values.text('displayName'),
      role: values.text('role'),
      selector: values.labels('selector'),
    };
    if (user) await api.patch(`${PATH}/${user.id}`, rights);
    else await api.post(PATH, { ...rights, username: values.text('username'), password: await strongPassword(values) });
    closeDialog();
  }
  return (
    <FormDialog
      title={user ? `Edit ${user.username}` : 'New user'}
      submitLabel={user ? 'Save' : 'Create user'}
      onSubmit={save}
    >
      {!user && <TextField label="Username" name="username" required />}
      {!user && <NewPasswordField label="Password" />}
      <TextField label="Display name" name="displayName" defaultValue={user?.displayName ?? ''} />
      <SelectField label="Role" name="role" options={ROLES} defaultValue={user?.role} />
      <SelectorField selector={user?.selector} />
    </FormDialog>
  );
}

function UserMenu({ user }: { user: User }): ReactElement {
  const { username } = user;
  // Changing your own password or 2FA requires the current password or a code.
  const isOther = useSession().user.id !== user.id;
  const path = `${PATH}/${user.id}`;
  const resetPassword = (): void =>
    confirmChange({
      title: `Reset the password of ${username}`,
      description: 'Their sessions are revoked immediately.',
      submitLabel: 'Reset password',
      done: `Reset the password of ${username}.`,
      onSubmit: async (values) =>
        api.post(`${path}/reset-password`, { password: await strongPassword(values, username) }),
      children: <NewPasswordField label="New password" />,
    });
  const turnOffTwoFactor = (): void =>
    confirmChange({
      title: `Turn off 2FA for ${username}?`,
      description:
        'Use this if they have lost both their device and their recovery codes. Their sessions are revoked immediately.',
      submitLabel: 'Turn off',
      done: `Turned off 2FA for ${username}.`,
      onSubmit: () => api.delete(`/api/security/users/${user.id}/second-factor`),
    });
  const disable = (): void =>
    confirmChange({
      title: `Disable ${username}?`,
      description: 'Their sessions and the tokens that are tied to them stop working immediately.',
      submitLabel: 'Disable',
      done: `Disabled ${username}.`,
      onSubmit: (values) =>
        api.patch(path, {
          status: 'DISABLED',
          revokeAgents: values.checked('hosts'),
          revokeTokens: values.checked('tokens'),
        }),
      children: (
        <>
          <IssuedTokens userId={user.id} />
          <Checkbox
            label="Also revoke the host tokens that this user issued"
            name="hosts"
            hint="Do this if they may have kept a copy."
          />
        </>
      ),
    });
  return (
    <Menu
      label={`Actions for ${username}`}
      items={[
        { label: 'Edit', icon: Pencil, onSelect: () => openDialog(<UserDialog user={user} />) },
        isOther && { label: 'Reset password', icon: KeyRound, onSelect: resetPassword },
        !isOther && user.hasPassword && { label: 'Change password', icon: KeyRound, onSelect: changeOwnPassword },
        isOther && user.hasSecondFactor && { label: 'Turn off 2FA', icon: ShieldOff, onSelect: turnOffTwoFactor },
        user.status === 'ACTIVE'
          ? { label: 'Disable', icon: Pause, danger: true, onSelect: disable }
          : {
              label: 'Enable',
              icon: Play,
              onSelect: () => act(api.patch(path, { status: 'ACTIVE' }), `Enabled ${username}.`),
            },
      ]}
    />
  );
}

const COLUMNS: Column<User>[] = [
  {
    title: 'User',
    cell: ({ username, displayName }) => (
      <>
        <b>{username}</b>
        {displayName !== username && <small>{displayName}</small>}
      </>
    ),
  },
  { title: 'Role', cell: ({ role }) => capitalized(role) },
  { title: 'Hosts', from: 'tablet', cell: ({ selector }) => <LabelList labels={selector} none="All" /> },
  {
    title: 'Status',
    cell: ({ status }) => <Status tone={status === 'ACTIVE' ? 'good' : 'neutral'}>{capitalized(status)}</Status>,
  },
  { title: '2FA', from: 'laptop', cell: (user) => (user.hasSecondFactor ? 'On' : 'Off') },
  { title: 'Last sign-in', from: 'tablet', cell: (user) => <Ago time={user.lastLoginAt} /> },
  { title: 'Actions', kind: 'actions', cell: (user) => <UserMenu user={user} /> },
];

export function Users(): ReactElement {
  const { hub } = useSession();
  return (
    <Page
      title="Users"
      description="A user’s role sets what they can do. Labels limit which hosts they can access."
      actions={
        <Button variant="primary" icon={Plus} onClick={() => openDialog(<UserDialog />)}>
          New user
        </Button>
      }
    >
      <div className="card">
        <Pager<User> path={PATH} pageSize={50}>
          {(users) => <Table label="Users" rows={users} columns={COLUMNS} rowKey={({ id }) => id} />}
        </Pager>
      </div>
      <Sessions everyone />
      {hub.manages_accounts && <Accounts />}
    </Page>
  );
}
