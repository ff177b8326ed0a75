/** Settings: weak settings and tokens that are stronger or older than they need to be, and the security policies. */
import type { ReactElement, ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useItems } from '../../api/queries';
import type { Finding } from '../../api/types';
import { CredentialLink } from '../../credentials/CredentialLink';
import { KIND_NAMES } from '../../credentials/names';
import { Ago } from '../../kit/Ago';
import { Button } from '../../kit/Button';
import type { Column } from '../../kit/columns';
import { Badge, type Tone } from '../../kit/marks';
import { Card, Page } from '../../kit/Page';
import { Empty, Loaded } from '../../kit/states';
import { Table } from '../../kit/Table';
import { ScopeBadges } from '../../tokens/parts';
import { ReachButton, SHARED_TOKEN_ID } from '../../tokens/Reach';
import { fixOf, nameOf } from './findingFixes';
import { CopyPolicy, LoginPolicy, ReauthPolicy } from './policies';

const MAX_SHOWN = 200;
const KINDS: Record<Finding['kind'], [title: string, tone: Tone]> = {
  full_access: ['Full access', 'bad'],
  shared_token: ['On the shared token', 'warn'],
  over_scoped: ['Unused scopes', 'warn'],
  unused: ['Unused for 90 days', 'warn'],
  old: ['Over 180 days old', 'neutral'],
  issuer_disabled: ['Outlived its issuer', 'bad'],
  writable_popout: ['Can write', 'warn'],
  plain_token: ['Plain token', 'neutral'],
  weak_secret: ['Weak secret', 'bad'],
  weak_password: ['Weak password', 'bad'],
  plain_http: ['Unencrypted HTTP', 'bad'],
  shared_token_open: ['Open to new hosts', 'warn'],
  private_channel: ['Private address', 'warn'],
};
const SETTING_KINDS: Partial<Record<Finding['kind'], string>> = { weak_password: 'User', private_channel: 'Channel' };

function credentialIdOf({ kind, token }: Finding): string | undefined {
  return token?.id ?? (kind === 'shared_token' || kind === 'shared_token_open' ? SHARED_TOKEN_ID : undefined);
}

function kindOfSubject({ kind, token, host }: Finding): string {
  if (host) return 'Host';
  return token ? KIND_NAMES[token.kind] : (SETTING_KINDS[kind] ?? 'Setting');
}

function Evidence({ finding: { kind, token, advice, message } }: { finding: Finding }): ReactNode {
  if (message) return message;
  if (!token) return 'Any host that has the shared token can speak for it.';
  if (kind === 'issuer_disabled') return 'Its issuer is disabled or no longer an owner, and it still works.';
  if (kind === 'writable_popout') return 'It travels in links, and can make changes.';
  if (kind === 'plain_token') {
    return (
      <>
        Run its agent with <code>FLEETWARD_HARDEN=true</code> to bind the token to a key.
      </>
    );
  }
  if (advice) {
    return (
      <>
        It has needed only <ScopeBadges scopes={advice} />
      </>
    );
  }
  return (
    <>
      {kind === 'old' ? 'Made ' : 'Last used: '}
      <Ago time={kind === 'old' ? token.created_at : token.last_used_at} />
    </>
  );
}

function Fix({ finding }: { finding: Finding }): ReactElement {
  const [, navigate] = useLocation();
  const fix = fixOf(finding);
  const name = nameOf(finding);
  const id = credentialIdOf(finding);
  return (
    <>
      {id && <ReachButton id={id} name={finding.token ? name : 'the shared token'} />}
      {fix && (
        <Button small aria-label={`${fix.label}: ${name}`} onClick={'run' in fix ? fix.run : () => navigate(fix.href)}>
          {fix.label}
        </Button>
      )}
    </>
  );
}

const COLUMNS: Column<Finding>[] = [
  {
    title: 'Subject',
    cell: (finding) => (
      <>
        <b>
          <CredentialLink id={credentialIdOf(finding)}>{nameOf(finding)}</CredentialLink>
        </b>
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
  { title: 'Kind', from: 'tablet', cell: kindOfSubject },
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
              rowKey={({ kind, token, host, message }) => `${kind} ${token?.id ?? host?.id ?? message}`}
              empty={
                <Empty title="Nothing to fix">No setting is weak, and no token is too strong, unused or old.</Empty>
              }
            />
          )}
        </Loaded>
      </Card>
      <LoginPolicy />
      <ReauthPolicy />
      <CopyPolicy />
    </Page>
  );
}
