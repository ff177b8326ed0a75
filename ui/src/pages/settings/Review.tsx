/** Settings: tokens that are stronger or older than they need to be, each with its fix, and the login policy. */
import type { ReactElement } from 'react';
import { useLocation } from 'wouter';
import { api, withParams } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Schemas } from '../../api/types';
import { regenerateToken } from '../../hosts/HostMenu';
import { Ago } from '../../kit/Ago';
import { Button } from '../../kit/Button';
import type { Column } from '../../kit/columns';
import { openDialog } from '../../kit/Dialog';
import { act, FormDialog } from '../../kit/Form';
import { Badge, type Tone } from '../../kit/marks';
import { Card, Page } from '../../kit/Page';
import { Empty, Loaded } from '../../kit/states';
import { Table } from '../../kit/Table';
import { NewTokenDialog } from '../../tokens/NewTokenDialog';
import { ScopeBadges } from '../../tokens/parts';
import { ReachButton, SHARED_TOKEN_ID } from '../../tokens/Reach';
import { CopyPolicy, LoginPolicy } from './policies';

type Finding = Schemas['Finding'];
type FoundToken = Schemas['FoundToken'];

const MAX_SHOWN = 200;
const KINDS: Record<Finding['kind'], [title: string, tone: Tone]> = {
  full_access: ['Full access', 'bad'],
  shared_token: ['On the shared token', 'warn'],
  over_scoped: ['Unused scopes', 'warn'],
  unused: ['Unused for 90 days', 'warn'],
  old: ['Over 180 days old', 'neutral'],
};
const TOKEN_KINDS: Partial<Record<FoundToken['kind'], string>> = { api: 'API token', popout: 'Popout token' };

function nameOf({ host, token }: Finding): string {
  return host?.name ?? token?.name ?? `${token?.prefix}…`;
}

function pathOf(token: FoundToken): string {
  return `${token.kind === 'api' ? '/api/security/tokens' : '/v1/tokens'}/${token.id}`;
}

function renew(token: FoundToken, name: string): void {
  openDialog(
    <FormDialog
      title={`Renew “${name}”?`}
      description="It gets a new secret and keeps its rights. The old secret stops working at once."
      submitLabel="Renew"
      danger
      onSubmit={async () => {
        const renewed = await api.post<Schemas['RenewedToken']>(`/api/security/credentials/${token.id}/renew`);
        openDialog(<NewTokenDialog title={`New secret for “${name}”`} token={renewed.token} />);
      }}
    />,
  );
}

function fixOf(finding: Finding): [label: string, run: () => void] | undefined {
  const { kind, token, host, advice } = finding;
  const name = nameOf(finding);
  const revoked = `Revoked the token of “${name}”.`;
  if (host && kind === 'unused') return ['Revoke', () => act(api.post(`/api/admin/agents/${host.id}/revoke`), revoked)];
  if (host)
    return ['Regenerate token', () => regenerateToken({ ...host, access: token ? 'host_token' : 'shared_token' })];
  if (!token) return undefined;
  if (kind === 'unused') return ['Revoke', () => act(api.delete(pathOf(token)), `Revoked “${name}”.`)];
  if (kind === 'old') return ['Renew', () => renew(token, name)];
  const body = { [token.kind === 'api' ? 'scopes' : 'permissions']: advice };
  return advice ? ['Narrow', () => act(api.patch(pathOf(token), body), `Narrowed “${name}”.`)] : undefined;
}

function Evidence({ finding: { kind, token, advice } }: { finding: Finding }): ReactElement {
  if (advice) {
    return (
      <>
        It has needed only <ScopeBadges scopes={advice} />
      </>
    );
  }
  if (!token) return <span className="muted">Any host that has the shared token can speak for it.</span>;
  return (
    <span className="muted">
      {kind === 'old' ? 'Made ' : 'Last used: '}
      <Ago time={kind === 'old' ? token.created_at : token.last_used_at} />
    </span>
  );
}

function Fix({ finding }: { finding: Finding }): ReactElement {
  const [, navigate] = useLocation();
  const [label, run] = fixOf(finding) ?? [];
  const name = nameOf(finding);
  return (
    <>
      <ReachButton id={finding.token?.id ?? SHARED_TOKEN_ID} name={finding.token ? name : 'the shared token'} />
      {label ? (
        <Button small aria-label={`${label}: ${name}`} onClick={run}>
          {label}
        </Button>
      ) : (
        <Button small onClick={() => navigate(withParams('/settings/api-tokens', { edit: finding.token?.id }))}>
          Choose scopes
        </Button>
      )}
    </>
  );
}

const COLUMNS: Column<Finding>[] = [
  {
    title: 'Credential',
    cell: (finding) => (
      <>
        <b>{nameOf(finding)}</b>
        <small className="phone-only">{KINDS[finding.kind][0]}</small>
        <small>
          <Evidence finding={finding} />
        </small>
      </>
    ),
  },
  {
    title: 'Finding',
    from: 'tablet',
    cell: ({ kind }) => <Badge tone={KINDS[kind][1]}>{KINDS[kind][0]}</Badge>,
  },
  { title: 'Kind', from: 'tablet', cell: ({ token }) => (token && TOKEN_KINDS[token.kind]) ?? 'Host' },
  { title: 'Fix', kind: 'actions', cell: (finding) => <Fix finding={finding} /> },
];

export function Review(): ReactElement {
  const query = useItems<Finding>('/api/security/findings');
  const total = query.data?.length ?? 0;
  return (
    <Page title="Security review" description="The less a credential can do, the less its leak matters.">
      <Card
        title="Findings"
        description={total > MAX_SHOWN ? `The ${MAX_SHOWN} most pressing of ${total}.` : undefined}
      >
        <Loaded query={query}>
          {(findings) => (
            <Table
              label="Findings"
              rows={findings.slice(0, MAX_SHOWN)}
              columns={COLUMNS}
              rowKey={({ token, host }) => token?.id ?? host?.id ?? ''}
              empty={<Empty title="Nothing to fix">No token is too strong, unused or old.</Empty>}
            />
          )}
        </Loaded>
      </Card>
      <LoginPolicy />
      <CopyPolicy />
    </Page>
  );
}
