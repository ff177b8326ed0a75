/** Separate accounts on one hub. Most hubs have one, and then this is a single line. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import { NewPasswordField, TextField } from '../../components/fields';
import { confirmChange } from '../../components/Form';
import { Card } from '../../components/Page';
import { Table } from '../../components/Table';
import { strongPassword } from '../../session/passwords';

function addAccount(): void {
  confirmChange({
    title: 'New account',
    description: 'An account has its own users, hosts and tokens, and is isolated from other accounts.',
    submitLabel: 'Create account',
    danger: false,
    done: 'Created the account. Its owner can sign in now.',
    onSubmit: async (values) =>
      api.post('/v1/accounts', {
        body: {
          name: values.text('name'),
          owner: { username: values.text('username'), password: await strongPassword(values) },
        },
      }),
    children: (
      <>
        <TextField label="Account name" name="name" required />
        <TextField label="Owner’s username" name="username" required />
        <NewPasswordField label="Owner’s password" />
      </>
    ),
  });
}

export function Accounts(): ReactElement {
  const accounts = useItems('/v1/accounts').data ?? [];
  const add = (
    <Button small onClick={addAccount}>
      New account
    </Button>
  );
  if (accounts.length <= 1) {
    return (
      <div className="row">
        <span className="muted">Use a separate account to isolate another team or a customer.</span>
        {add}
      </div>
    );
  }
  return (
    <Card title="Accounts" actions={add}>
      <Table
        label="Accounts"
        rows={accounts}
        columns={[
          { title: 'Name', cell: ({ name }) => <b>{name}</b> },
          { title: 'Created', cell: (account) => <Ago time={account.created_at} /> },
        ]}
      />
    </Card>
  );
}
