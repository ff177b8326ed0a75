/** Deleting a host, and erasing the history that a deleted host leaves. */
import type { ReactNode } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import { Button } from '../components/Button';
import { Checkbox } from '../components/fields';
import { confirmChange } from '../components/Form';
import { allows, useSession } from '../session/session';
import type { NamedHost } from './firstReport';

function eraseHistory({ id }: NamedHost): Promise<void> {
  return api.delete('/v1/hosts/{id}/history', { path: { id } });
}

function EraseOption(): ReactNode {
  if (!allows(useSession(), 'owner')) return null;
  return <Checkbox label="Also erase its history" name="erase" hint="Its metric history is deleted permanently." />;
}

export function deleteHost(host: NamedHost, onDeleted: () => void): void {
  let isDeleted = false;
  confirmChange({
    title: `Delete ${host.name}?`,
    description:
      'Its token is revoked immediately. Its history is kept, and reappears if you add a host with the same name.',
    submitLabel: 'Delete',
    done: `Deleted ${host.name}.`,
    onSubmit: async (values) => {
      // If only the erasing failed, a second try must not delete again.
      if (!isDeleted) await api.delete('/v1/hosts/{id}', { path: { id: host.id } });
      isDeleted = true;
      onDeleted();
      if (!values.checked('erase')) return;
      await eraseHistory(host).catch((cause: unknown) => {
        throw new Error(`${host.name} was deleted, but its history could not be erased. ${messageOf(cause)}`, {
          cause,
        });
      });
    },
    children: <EraseOption />,
  });
}

export function EraseHistoryButton({ host }: { host: NamedHost }): ReactNode {
  const confirm = (): void =>
    confirmChange({
      title: `Erase the history of ${host.name}?`,
      description: 'Its metric history is deleted permanently. Its audit entries are kept.',
      submitLabel: 'Erase history',
      done: `Erased the history of ${host.name}.`,
      onSubmit: () => eraseHistory(host),
    });
  return (
    <Button small needs="owner" aria-label={`Erase history of ${host.name}`} onClick={confirm}>
      Erase history
    </Button>
  );
}
