/** Deleting a host, and erasing the history that a deleted host leaves. */
import type { ReactNode } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import { Button } from '../kit/Button';
import { Checkbox } from '../kit/fields';
import { confirmChange } from '../kit/Form';
import { allows, useSession } from '../session/session';
import type { NamedHost } from './arrivals';

function eraseHistory({ id }: NamedHost): Promise<void> {
  return api.delete(`/v1/hosts/${id}/history`);
}

function EraseOption(): ReactNode {
  if (!allows(useSession(), 'owner')) return null;
  return <Checkbox label="Also erase its history" name="erase" hint="Its charts’ data cannot be brought back." />;
}

export function deleteHost(host: NamedHost, onDeleted: () => void): void {
  let isDeleted = false;
  confirmChange({
    title: `Delete ${host.name}?`,
    description: 'Its token ends at once. Its history is kept, and comes back if you add a host with the same name.',
    submitLabel: 'Delete',
    done: `Deleted ${host.name}.`,
    onSubmit: async (values) => {
      // If only the erasing failed, a second try must not delete again.
      if (!isDeleted) await api.delete(`/api/hosts/${host.id}`);
      isDeleted = true;
      onDeleted();
      if (!values.checked('erase')) return;
      await eraseHistory(host).catch((cause: unknown) => {
        throw new Error(`${host.name} is deleted, but its history is not erased. ${messageOf(cause)}`, { cause });
      });
    },
    children: <EraseOption />,
  });
}

export function EraseHistoryButton({ host }: { host: NamedHost }): ReactNode {
  const confirm = (): void =>
    confirmChange({
      title: `Erase the history of ${host.name}?`,
      description: 'Its charts’ data cannot be brought back. Its audit entries stay.',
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
