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
import { keyIn } from '../../text/choices';
import { capitalized } from '../../text/format';
import { Accounts } from './Accounts';
import { IssuedTokens } from './IssuedTokens';
import { Sessions } from './Sessions';

const ROLES = {
  viewer: 'Viewer: sees hosts and alerts',
  operator: 'Operator: also manages hosts and alerts, and views logs',
  owner: 'Owner: also manages users and settings',
};

function UserDialog({ user }: { user?: User }): ReactElement {
  async function save(values: Values): Promise<void> {
    const fields = {
      display_name: values.text('display_name'),
      role: keyIn(ROLES, values.text('role')),
      selector: values.labels('selector'),
    };
    if (user) {
      await api.patch('/v1/users/{id}', { path: { id: user.id }, body: fields });
    } else {
      const password = await strongPassword(values);
      await api.post('/v1/users', { body: { ...fields, username: values.text('username'), password } });
    }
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
      <TextField label="Display name" name="display_name" defaultValue={user?.display_name ?? ''} />
      <SelectField label="Role" name="role" options={Object.entries(ROLES)} defaultValue={user?.role} />
      <SelectorField selector={user?.selector} />
    </FormDialog>
  );
}

function UserMenu({ user }: { user: User }): ReactElement {
  const { username } = user;
  // Changing your own password or 2FA requires the current password or a code.
  const isOther = useSession().user.id !== user.id;
  const path = { id: user.id };
  const resetPassword = (): void =>
    confirmChange({
      title: `Reset the password of ${username}`,
      description: 'Their sessions are revoked immediately.',
      submitLabel: 'Reset password',
      done: `Reset the password of ${username}.`,
      onSubmit: async (values) =>
        api.post('/v1/users/{id}/reset-password', { path, body: { password: await strongPassword(values, username) } }),
      children: <NewPasswordField label="New password" />,
    });
  const turnOffTwoFactor = (): void =>
    confirmChange({
      title: `Turn off 2FA for ${username}?`,
      description:
        'Use this if they have lost both their device and their recovery codes. Their passkeys and sessions are revoked immediately.',
      submitLabel: 'Turn off',
      done: `Turned off 2FA for ${username}.`,
      onSubmit: () => api.delete('/v1/users/{id}/second-factor', { path }),
    });
  const enable = (): void =>
    act(api.patch('/v1/users/{id}', { path, body: { disabled: false } }), `Enabled ${username}.`);
  const disable = (): void =>
    confirmChange({
      title: `Disable ${username}?`,
      description: 'Their sessions and the tokens that are tied to them stop working immediately.',
      submitLabel: 'Disable',
      done: `Disabled ${username}.`,
      onSubmit: (values) =>
        api.patch('/v1/users/{id}', {
          path,
          body: { disabled: true, revoke_hosts: values.checked('hosts'), revoke_tokens: values.checked('tokens') },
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
        !isOther && user.has_password && { label: 'Change password', icon: KeyRound, onSelect: changeOwnPassword },
        isOther &&
          (user.has_second_factor || user.has_passkey) && {
            label: 'Turn off 2FA',
            icon: ShieldOff,
            onSelect: turnOffTwoFactor,
          },
        user.disabled
          ? { label: 'Enable', icon: Play, onSelect: enable }
          : { label: 'Disable', icon: Pause, danger: true, onSelect: disable },
      ]}
    />
  );
}

const COLUMNS: Column<User>[] = [
  {
    title: 'User',
    cell: ({ username, display_name }) => (
      <>
        <b>{username}</b>
        {display_name !== username && <small>{display_name}</small>}
      </>
    ),
  },
  { title: 'Role', cell: ({ role }) => capitalized(role) },
  { title: 'Hosts', from: 'tablet', cell: ({ selector }) => <LabelList labels={selector} none="All" /> },
  {
    title: 'Status',
    cell: ({ disabled }) => <Status tone={disabled ? 'neutral' : 'good'}>{disabled ? 'Disabled' : 'Active'}</Status>,
  },
  {
    title: '2FA',
    from: 'laptop',
    cell: (user) => (user.has_passkey ? 'Passkey' : user.has_second_factor ? 'On' : 'Off'),
  },
  { title: 'Last sign-in', from: 'tablet', cell: (user) => <Ago time={user.last_login_at} /> },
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
        <Pager route="/v1/users" pageSize={50}>
          {(users) => <Table label="Users" rows={users} columns={COLUMNS} rowKey={({ id }) => id} />}
        </Pager>
      </div>
      <Sessions everyone />
      {hub.manages_accounts && <Accounts />}
    </Page>
  );
}
