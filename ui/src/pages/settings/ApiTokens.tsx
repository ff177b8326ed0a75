/** Settings: tokens for scripts and agents, each with the scopes that it needs. */
import { Pencil, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import type { Body } from '../../api/operations';
import { useItems } from '../../api/queries';
import type { ApiToken } from '../../api/types';
import { Ago, LastUse } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { openDialog } from '../../components/Dialog';
import { SelectorField, TextField } from '../../components/fields';
import { confirmChange, Form, FormDialog, type Values } from '../../components/Form';
import { Badge, LabelList } from '../../components/indicators';
import { Page } from '../../components/Page';
import { Empty, Loaded, Banner } from '../../components/states';
import { Table } from '../../components/Table';
import { toast } from '../../components/toast';
import { useParam } from '../../components/useParam';
import { hubNow } from '../../fleet/clock';
import { FULL_ACCESS } from '../../session/scopes';
import { count, localInput } from '../../text/format';
import { EffectiveAccessButton } from '../../tokens/EffectiveAccess';
import { NewTokenDialog } from '../../tokens/NewTokenDialog';
import { NewTokenButton, RevokeHostsOption, ScopeBadges, TokenName } from '../../tokens/parts';
import { chosenScopes, ScopePicker } from '../../tokens/ScopePicker';

function expiryInput(token?: ApiToken): string {
  return token?.expires_at ? localInput(Date.parse(token.expires_at)) : '';
}

function Limits({ token }: { token?: ApiToken }): ReactElement {
  return (
    <div className="field-row">
      <SelectorField selector={token?.selector} />
      <TextField
        label="Allowed IP ranges"
        name="cidrs"
        placeholder="e.g. 10.0.0.0/8"
        defaultValue={token?.allowed_cidrs?.join(', ')}
        hint="Comma-separated CIDR ranges. Leave empty to allow any address."
      />
      <TextField
        label="Expires"
        name="expires"
        type="datetime-local"
        defaultValue={expiryInput(token)}
        hint="Leave empty for no expiry."
      />
    </div>
  );
}

/** Every field of the form except the scopes. */
function fieldsOf(values: Values, token?: ApiToken): Omit<Body<'post', '/v1/api-tokens'>, 'scopes'> {
  const expires = values.text('expires');
  return {
    name: values.text('name'),

    selector: values.labels('selector'),
    allowed_cidrs: values
      .text('cidrs')
      .split(/[\s,]+/)
      .filter(Boolean),
    expires_at: expires === expiryInput(token) ? undefined : expires ? new Date(expires).toISOString() : null,
  };
}

function CreateDialog(): ReactElement {
  return (
    <FormDialog
      title="New API token"
      wide
      submitLabel="Create token"
      onSubmit={async (values) => {
        const body = { ...fieldsOf(values), scopes: chosenScopes(values.all('scopes')) };
        const { token } = await api.post('/v1/api-tokens', { body });
        openDialog(
          <NewTokenDialog title={`API token “${values.text('name')}”`} token={token}>
            <p className="muted">
              Send it as <code>Authorization: Bearer</code>, or in <code>X-API-Token</code>.
            </p>
          </NewTokenDialog>,
        );
      }}
    >
      <TextField label="Name" name="name" placeholder="What will use it?" required />
      <ScopePicker kind="api" initial={['monitoring:read']} />
      <Limits />
    </FormDialog>
  );
}

function revoke(token: ApiToken): void {
  confirmChange({
    title: `Revoke “${token.name}”?`,
    description: 'It stops working immediately, and so do the popout tokens that it issued.',
    submitLabel: 'Revoke',
    done: `Revoked “${token.name}”.`,
    onSubmit: (values) =>
      api.delete('/v1/api-tokens/{id}', { path: { id: token.id }, query: { revoke_hosts: values.checked('hosts') } }),
    children: <RevokeHostsOption scopes={token.scopes} />,
  });
}

function Editor({ token, onClose }: { token: ApiToken; onClose: () => void }): ReactElement {
  return (
    <Form
      submitLabel="Save"
      onCancel={onClose}
      onSubmit={async (values) => {
        const checked = values.all('scopes');
        const keepsFullAccess = checked.length === 0 && token.scopes.includes(FULL_ACCESS);
        const body = { ...fieldsOf(values, token), scopes: keepsFullAccess ? undefined : chosenScopes(checked) };
        await api.patch('/v1/api-tokens/{id}', { path: { id: token.id }, body });
        toast('Saved. The change takes effect immediately.');
        onClose();
      }}
    >
      <TextField label="Name" name="name" defaultValue={token.name} required autoFocus />
      <ScopePicker kind="api" initial={token.scopes} onRevoke={() => revoke(token)} />
      <Limits token={token} />
    </Form>
  );
}

const COLUMNS: Column<ApiToken>[] = [
  {
    title: 'Name',
    cell: ({ id, name, prefix, suffix }) => <TokenName id={id} name={name} prefix={prefix} suffix={suffix} />,
  },
  { title: 'Scopes', cell: ({ scopes }) => <ScopeBadges scopes={scopes} /> },
  {
    title: 'Hosts',
    from: 'laptop',
    cell: ({ selector, allowed_cidrs }) => (
      <>
        <LabelList labels={selector} none="All" />
        {!!allowed_cidrs?.length && <small>only from {allowed_cidrs.join(', ')}</small>}
      </>
    ),
  },
  {
    title: 'Last used',
    from: 'tablet',
    cell: (token) => <LastUse time={token.last_used_at} from={token.last_used_from} />,
  },
  {
    title: 'Expires',
    from: 'tablet',
    cell: ({ expires_at }) =>
      expires_at && Date.parse(expires_at) < hubNow() ? <Badge tone="bad">Expired</Badge> : <Ago time={expires_at} />,
  },
];

export function ApiTokens(): ReactElement {
  const query = useItems('/v1/api-tokens');
  const [editing, setEditing] = useParam('edit');
  const broad = query.data?.filter(({ scopes }) => scopes.includes(FULL_ACCESS)) ?? [];
  const editButtonId = (token: ApiToken): string => `edit-${token.id}`;

  const actions: Column<ApiToken> = {
    title: 'Actions',
    kind: 'actions',
    cell: (token) => (
      <>
        <EffectiveAccessButton id={token.id} name={token.name} />
        <Button
          id={editButtonId(token)}
          small
          variant="quiet"
          icon={Pencil}
          title="Edit"
          aria-label={`Edit ${token.name}`}
          aria-expanded={editing === token.id}
          onClick={() => setEditing(editing === token.id ? '' : token.id)}
        />
        <Button
          small
          variant="quiet"
          icon={Trash2}
          title="Revoke"
          aria-label={`Revoke ${token.name}`}
          onClick={() => revoke(token)}
        />
      </>
    ),
  };

  function closeEditor(token: ApiToken): void {
    setEditing('');
    document.getElementById(editButtonId(token))?.focus();
  }

  const narrow = (
    <Button small onClick={() => setEditing(broad[0]?.id ?? '')}>
      Choose scopes
    </Button>
  );
  return (
    <Page
      title="API tokens"
      description="For scripts and Pulse agents. Each can do only what its scopes allow."
      actions={<NewTokenButton needs="owner" dialog={<CreateDialog />} />}
    >
      {broad.length > 0 && (
        <Banner tone="warn" action={narrow}>
          {count(broad.length, 'token')} with full access. Limit each token to the scopes that it needs.
        </Banner>
      )}
      <Loaded query={query}>
        {(tokens) => (
          <div className="card">
            <Table
              label="API tokens"
              rows={tokens}
              columns={[...COLUMNS, actions]}
              rowKey={({ id }) => id}
              below={(token) => token.id === editing && <Editor token={token} onClose={() => closeEditor(token)} />}
              empty={<Empty title="No API tokens">Agents that you add under Hosts do not need one.</Empty>}
            />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
