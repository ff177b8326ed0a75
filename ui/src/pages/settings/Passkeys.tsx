/** The signed-in user's own passkeys. */
import { Plus } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Passkey } from '../../api/types';
import { Ago, LastUse } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { closeDialog, Dialog, openDialog } from '../../components/Dialog';
import { confirmChange } from '../../components/Form';
import { Card } from '../../components/Page';
import { Banner, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { usePasskeyObstacle } from '../../session/passkeys';
import PasskeySetup from '../../session/PasskeySetup';

function add(): void {
  openDialog(
    <Dialog title="Add a passkey">
      <PasskeySetup onDone={closeDialog} />
    </Dialog>,
  );
}

function remove({ id, name }: Passkey): void {
  confirmChange({
    title: `Remove “${name}”?`,
    description: 'It stops working immediately, and your other sessions that it opened are signed out.',
    submitLabel: 'Remove',
    done: `Removed “${name}”.`,
    onSubmit: () => api.delete('/v1/passkeys/{id}', { path: { id } }),
  });
}

const COLUMNS: Column<Passkey>[] = [
  {
    title: 'Name',
    cell: ({ name, origin }) => (
      <>
        <b>{name}</b>
        <small>for {origin}</small>
      </>
    ),
  },
  { title: 'Added', from: 'tablet', cell: ({ created_at }) => <Ago time={created_at} /> },
  { title: 'Last used', from: 'tablet', cell: (it) => <LastUse time={it.last_used_at} from={it.last_used_from} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (passkey) => (
      <Button small aria-label={`Remove ${passkey.name}`} onClick={() => remove(passkey)}>
        Remove
      </Button>
    ),
  },
];

export function Passkeys(): ReactElement {
  const query = useItems('/v1/passkeys');
  const obstacle = usePasskeyObstacle();
  return (
    <Card
      title="Passkeys"
      description="Sign in with your fingerprint, face, PIN or security key. A passkey cannot be phished, and counts as 2FA."
      actions={
        obstacle === null && (
          <Button icon={Plus} onClick={add}>
            Add passkey
          </Button>
        )
      }
    >
      {obstacle && (
        <div className="card-body">
          <Banner tone="warn">{obstacle}</Banner>
        </div>
      )}
      <Loaded query={query}>
        {(passkeys) => <Table label="Passkeys" rows={passkeys} columns={COLUMNS} rowKey={({ id }) => id} />}
      </Loaded>
    </Card>
  );
}
