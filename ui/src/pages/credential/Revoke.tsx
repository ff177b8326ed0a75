/** Revoking a credential with everything it made: what that will do, and then what it did. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useApi, useItems } from '../../api/queries';
import type { CredentialDetails, Schemas, SessionRecord } from '../../api/types';
import { Button } from '../../kit/Button';
import { closeDialog, Dialog, DoneBar, openDialog } from '../../kit/Dialog';
import { Form } from '../../kit/Form';
import { Loaded, Notice } from '../../kit/states';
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
    <Dialog title={`Revoked “${name}” with everything it made`}>
      <ul className="points">
        <li>{count(result.credentials_revoked, 'credential')} revoked</li>
        <li>{count(result.hosts_deleted, 'host')} deleted</li>
        <li>{count(result.changes_undone, 'change')} undone</li>
      </ul>
      {result.changes_kept > 0 && (
        <Notice tone="warn">
          {count(result.changes_kept, 'change')} kept: already gone or changed again, or undoing would have granted
          access. Check the rows marked Kept.
        </Notice>
      )}
      <DoneBar />
    </Dialog>
  );
}

function Consequences({ credential }: { credential: CredentialDetails }): ReactElement {
  const { credentials, hosts, changes } = credential.to_revoke;
  const { data: sessions } = useItems<SessionRecord>('/v1/sessions', { enabled: credential.kind === 'session' });
  const isThisSession = sessions?.some(({ id, current }) => current && id === credential.id);
  return (
    <>
      <ul className="points">
        <li>
          <b>{count(credentials, 'credential')} to revoke.</b> This one if it still works, and the tokens and sessions
          that came from it.
        </li>
        <li>
          <b>{count(hosts, 'host')} to delete.</b> The hosts that it added, unless another credential reports for them.
        </li>
        <li>
          <b>{count(changes, 'change')} to undo.</b> Users that it added are disabled, and passwords that it set are
          cleared. Its changes to channels, silences, rules and settings are undone.
        </li>
      </ul>
      {!hasAnythingToRevoke(credential) && <Notice>Nothing of it is left. This only clears its alerts.</Notice>}
      {isThisSession && <Notice tone="warn">This is the session that you are using. You will be signed out.</Notice>}
      {credential.kind === 'shared' && <Notice tone="warn">The shared token is turned off for every host.</Notice>}
    </>
  );
}

function RevokeDialog({ id, name }: Props): ReactElement {
  const query = useApi<CredentialDetails>(`/v1/credentials/${id}`);
  async function revoke(): Promise<void> {
    const result = await api.post<Schemas['Revocation']>(`/v1/credentials/${id}/revoke`);
    openDialog(<ResultDialog name={name} result={result} />);
  }
  return (
    <Dialog title={`Revoke “${name}” with everything it made?`} description="This cannot be undone.">
      <Form submitLabel="Revoke everything" danger onSubmit={revoke} onCancel={closeDialog}>
        <Loaded query={query}>{(credential) => <Consequences credential={credential} />}</Loaded>
      </Form>
    </Dialog>
  );
}

export function RevokeButton(props: Props): ReactElement {
  return (
    <Button variant="danger" onClick={() => openDialog(<RevokeDialog {...props} />)}>
      Revoke with everything it made
    </Button>
  );
}
