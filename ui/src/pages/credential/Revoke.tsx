/** Revokes a credential and undoes its changes: a preview, then the result. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useApi, useItems } from '../../api/queries';
import type { CredentialDetails, Schemas } from '../../api/types';
import { Button } from '../../components/Button';
import { closeDialog, Dialog, DoneBar, openDialog } from '../../components/Dialog';
import { Form } from '../../components/Form';
import { Loaded, Banner } from '../../components/states';
import { count } from '../../text/format';

interface Props {
  id: string;
  name: string;
}

export function hasAnythingToRevoke({ to_revoke }: CredentialDetails): boolean {
  return to_revoke.credentials + to_revoke.hosts + to_revoke.changes > 0;
}

function ResultDialog({ name, result }: { name: string; result: Schemas['Revocation'] }): ReactElement {
  return (
    <Dialog title={`Revoked “${name}” and undid its changes`}>
      <ul className="points">
        <li>{count(result.credentials_revoked, 'credential')} revoked</li>
        <li>{count(result.hosts_deleted, 'host')} deleted</li>
        <li>{count(result.changes_undone, 'change')} undone</li>
      </ul>
      {result.changes_kept > 0 && (
        <Banner tone="warn">
          {count(result.changes_kept, 'change')} not undone, because the item was since deleted or changed again, or
          because undoing would grant access. Check the rows marked Kept.
        </Banner>
      )}
      <DoneBar />
    </Dialog>
  );
}

function Consequences({ credential }: { credential: CredentialDetails }): ReactElement {
  const { credentials, hosts, changes } = credential.to_revoke;
  const { data: sessions } = useItems('/v1/sessions', { enabled: credential.kind === 'session' });
  const isThisSession = sessions?.some(({ id, current }) => current && id === credential.id);
  return (
    <>
      <ul className="points">
        <li>
          <b>{count(credentials, 'credential')} to revoke.</b> This credential, if it is still valid, and the tokens and
          sessions derived from it.
        </li>
        <li>
          <b>{count(hosts, 'host')} to delete.</b> The hosts that it added, unless another credential reports for them.
        </li>
        <li>
          <b>{count(changes, 'change')} to undo.</b> Users that it added are disabled, and passwords that it set are
          cleared. Its changes to channels, silences, rules, checks, status pages and settings are undone.
        </li>
      </ul>
      {!hasAnythingToRevoke(credential) && (
        <Banner>There is nothing left to revoke or undo. This only clears its alerts.</Banner>
      )}
      {isThisSession && <Banner tone="warn">This is the session that you are using. You will be signed out.</Banner>}
      {credential.kind === 'shared' && <Banner tone="warn">The shared token is turned off for every host.</Banner>}
    </>
  );
}

function RevokeDialog({ id, name }: Props): ReactElement {
  const query = useApi('/v1/credentials/{id}', { path: { id } });
  async function revoke(): Promise<void> {
    const result = await api.post('/v1/credentials/{id}/revoke', { path: { id } });
    openDialog(<ResultDialog name={name} result={result} />);
  }
  return (
    <Dialog title={`Revoke “${name}” and undo its changes?`} description="This cannot be undone.">
      <Form submitLabel="Revoke and undo" danger onSubmit={revoke} onCancel={closeDialog}>
        <Loaded query={query}>{(credential) => <Consequences credential={credential} />}</Loaded>
      </Form>
    </Dialog>
  );
}

export function RevokeButton(props: Props): ReactElement {
  return (
    <Button variant="danger" onClick={() => openDialog(<RevokeDialog {...props} />)}>
      Revoke and undo changes
    </Button>
  );
}
