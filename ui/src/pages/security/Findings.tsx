/** Weak settings, and over-privileged or old tokens, each with its fix. */
import type { ReactElement, ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useItems } from '../../api/queries';
import type { Finding } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { Badge, type Tone } from '../../components/indicators';
import { Card } from '../../components/Page';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { CredentialLink } from '../../credentials/CredentialLink';
import { KIND_NAMES } from '../../credentials/names';
import { EffectiveAccessButton, SHARED_TOKEN_ID } from '../../tokens/EffectiveAccess';
import { ScopeBadges } from '../../tokens/parts';
import { fixOf, nameOf } from './findingFixes';

const MAX_SHOWN = 200;
const KINDS: Record<Finding['kind'], [title: string, tone: Tone]> = {
  full_access: ['Full access', 'bad'],
  shared_token: ['On the shared token', 'warn'],
  over_scoped: ['Unused scopes', 'warn'],
  unused: ['Unused for 90 days', 'warn'],
  old: ['Over 180 days old', 'neutral'],
  issuer_disabled: ['Issuer lost access', 'bad'],
  writable_popout: ['Has write access', 'warn'],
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
  if (!token) return 'Anyone who has the shared token can send reports as this host.';
  if (kind === 'issuer_disabled') return 'The token still works, but its issuer is disabled or no longer an owner.';
  if (kind === 'writable_popout') return 'The token appears in URLs and can make changes.';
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
        It has used only <ScopeBadges scopes={advice} />
      </>
    );
  }
  return (
    <>
      {kind === 'old' ? 'Created ' : 'Last used: '}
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
      {id && <EffectiveAccessButton id={id} name={finding.token ? name : 'the shared token'} />}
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

export function Findings(): ReactElement {
  const query = useItems('/v1/findings');
  const total = query.data?.length ?? 0;
  return (
    <Card
      title="Findings"
      description={total > MAX_SHOWN ? `Showing the ${MAX_SHOWN} most severe of ${total}.` : undefined}
    >
      <Loaded query={query}>
        {(findings) => (
          <Table
            label="Findings"
            rows={findings.slice(0, MAX_SHOWN)}
            columns={COLUMNS}
            rowKey={({ kind, token, host, message }) => `${kind} ${token?.id ?? host?.id ?? message}`}
            empty={
              <Empty title="Nothing to fix">No weak settings, and no over-privileged, unused or old tokens.</Empty>
            }
          />
        )}
      </Loaded>
    </Card>
  );
}
