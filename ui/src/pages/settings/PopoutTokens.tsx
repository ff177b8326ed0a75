/** Settings: tokens for screens that cannot sign in. */
import { Pencil, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { PopoutToken } from '../../api/types';
import { Ago, LastUse } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { closeDialog, openDialog } from '../../components/Dialog';
import { SelectField, SelectorField, TextField } from '../../components/fields';
import { confirmChange, FormDialog, type Values } from '../../components/Form';
import { LabelList } from '../../components/indicators';
import { Page } from '../../components/Page';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { allows, useSession } from '../../session/session';
import { EffectiveAccessButton } from '../../tokens/EffectiveAccess';
import { NewTokenDialog } from '../../tokens/NewTokenDialog';
import { NewTokenButton, RevokeHostsOption, ScopeBadges, TokenName } from '../../tokens/parts';
import { chosenScopes, ScopePicker } from '../../tokens/ScopePicker';
import { OverlayLink } from './OverlayLink';

function nameOf(token: PopoutToken): string {
  return token.label || 'Unnamed';
}

/** User names by id. Only an owner may list users; everyone knows themselves. */
function useUserNames(token?: PopoutToken): Map<string, string> {
  const session = useSession();
  const { data: users = [session.user] } = useItems('/v1/users', { enabled: allows(session, 'owner') });
  const names = new Map([['', 'Nobody'], ...users.map(({ id, username }) => [id, username] as const)]);
  if (token?.user_id && !names.has(token.user_id)) names.set(token.user_id, 'Another user');
  return names;
}

function revoke(token: PopoutToken): void {
  confirmChange({
    title: `Revoke “${nameOf(token)}”?`,
    description: 'The token is deleted, and every screen that uses it goes blank immediately.',
    submitLabel: 'Revoke',
    done: `Revoked “${nameOf(token)}”.`,
    onSubmit: (values) =>
      api.delete('/v1/popout-tokens/{id}', {
        path: { id: token.id },
        query: { revoke_hosts: values.checked('hosts') },
      }),
    children: <RevokeHostsOption scopes={token.permissions} />,
  });
}

function TokenDialog({ token }: { token?: PopoutToken }): ReactElement {
  const { user } = useSession();
  const names = useUserNames(token);

  async function save(values: Values): Promise<void> {
    const body = {
      label: values.text('label') || null,
      user_id: values.text('user') || null,
      permissions: chosenScopes(values.all('scopes')),
      selector: values.labels('selector'),
    };
    if (token) {
      await api.patch('/v1/popout-tokens/{id}', { path: { id: token.id }, body });
      return closeDialog();
    }
    const created = await api.post('/v1/popout-tokens', { body });
    openDialog(
      <NewTokenDialog title="New popout token" token={created.token}>
        {body.permissions.includes('monitoring:read') && <OverlayLink token={created.token} />}
      </NewTokenDialog>,
    );
  }

  return (
    <FormDialog
      title={token ? `Edit “${nameOf(token)}”` : 'New popout token'}
      wide
      submitLabel={token ? 'Save' : 'Create token'}
      onSubmit={save}
    >
      <div className="field-row">
        <TextField label="Label" name="label" placeholder="e.g. Office wall" defaultValue={token?.label ?? ''} />
        <SelectField
          label="User"
          name="user"
          options={[...names]}
          defaultValue={token ? (token.user_id ?? '') : user.id}
          hint="Limited to this user’s permissions. Stops working if the user is disabled."
        />
      </div>
      <ScopePicker
        kind="popout"
        initial={token?.permissions ?? ['monitoring:read']}
        onRevoke={token && (() => revoke(token))}
      />
      <SelectorField selector={token ? token.selector : user.selector} />
    </FormDialog>
  );
}

function BoundUser({ token }: { token: PopoutToken }): string | undefined {
  return useUserNames(token).get(token.user_id ?? '');
}

const COLUMNS: Column<PopoutToken>[] = [
  { title: 'Label', cell: (token) => <TokenName id={token.id} name={nameOf(token)} prefix={token.token_prefix} /> },
  { title: 'Permissions', cell: ({ permissions }) => <ScopeBadges scopes={permissions} /> },
  { title: 'Hosts', from: 'laptop', cell: ({ selector }) => <LabelList labels={selector} none="All" /> },
  { title: 'User', from: 'tablet', cell: (token) => <BoundUser token={token} /> },
  { title: 'Created', from: 'laptop', cell: (token) => <Ago time={token.created_at} /> },
  {
    title: 'Last used',
    from: 'tablet',
    cell: (token) => <LastUse time={token.last_used_at} from={token.last_used_from} />,
  },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (token) => (
      <>
        <EffectiveAccessButton id={token.id} name={nameOf(token)} />
        <Button
          small
          variant="quiet"
          icon={Pencil}
          needs="tokens:edit"
          title="Edit"
          aria-label={`Edit ${nameOf(token)}`}
          onClick={() => openDialog(<TokenDialog token={token} />)}
        />
        <Button
          small
          variant="quiet"
          icon={Trash2}
          needs="tokens:delete"
          title="Revoke"
          aria-label={`Revoke ${nameOf(token)}`}
          onClick={() => revoke(token)}
        />
      </>
    ),
  },
];

export function PopoutTokens(): ReactElement {
  const query = useItems('/v1/popout-tokens');
  return (
    <Page
      title="Popout tokens"
      description="For wall screens, stream overlays and embeds. The token is part of the URL, so grant as few permissions as possible."
      actions={<NewTokenButton needs="tokens:create" dialog={<TokenDialog />} />}
    >
      <Loaded query={query}>
        {(tokens) => (
          <div className="card">
            <Table
              label="Popout tokens"
              rows={tokens}
              columns={COLUMNS}
              rowKey={({ id }) => id}
              empty={<Empty title="No popout tokens">Create one to get a live page that needs no sign-in.</Empty>}
            />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
