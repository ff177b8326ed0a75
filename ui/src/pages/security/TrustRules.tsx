/** Whose identity tokens the hub accepts, and for what. */
import { KeyRound, Plus, Terminal, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import type { TrustRule } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { openDialog } from '../../components/Dialog';
import { CodeField } from '../../components/fields';
import { confirmChange } from '../../components/Form';
import { LabelList } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Card } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';
import { CredentialLink } from '../../credentials/CredentialLink';
import { EnrollmentSummary } from '../../hosts/EnrollmentFields';
import { labelsToText } from '../../text/labels';
import { ScopeBadges } from '../../tokens/parts';
import { TrustRuleDialog, UsageDialog } from './TrustRuleDialog';

function remove({ id, name, enrollment }: TrustRule): void {
  confirmChange({
    title: `Delete “${name}”?`,
    description: enrollment
      ? 'Every host that enrolled with it is revoked immediately.'
      : 'Every token that it gave is revoked immediately. So are the tokens, hosts and heartbeat ping URLs that those created.',
    submitLabel: 'Delete',
    done: `Deleted “${name}”.`,
    onSubmit: () => api.delete('/v1/trust-rules/{id}', { path: { id } }),
  });
}

function replaceKeys({ id, name, jwks }: TrustRule): void {
  confirmChange({
    title: `Replace the keys of “${name}”`,
    description: 'For an issuer that has rotated its keys. What the rule has given keeps working.',
    submitLabel: 'Replace',
    danger: false,
    done: `Replaced the keys of “${name}”.`,
    onSubmit: (values) => api.patch('/v1/trust-rules/{id}', { path: { id }, body: { jwks: values.text('jwks') } }),
    children: (
      <CodeField label="Public keys (JWKS)" name="jwks" rows={8} defaultValue={JSON.stringify(jwks)} required />
    ),
  });
}

function Grant({ rule: { enrollment, scopes, selector } }: { rule: TrustRule }): ReactElement {
  if (enrollment) {
    return (
      <>
        One host each <EnrollmentSummary {...enrollment} />
      </>
    );
  }
  return (
    <>
      <ScopeBadges scopes={scopes ?? []} />
      <LabelList labels={selector} />
    </>
  );
}

const COLUMNS: Column<TrustRule>[] = [
  {
    title: 'Name',
    cell: ({ id, name, issuer }) => (
      <>
        <b>
          <CredentialLink id={id}>{name}</CredentialLink>
        </b>
        <small>{issuer}</small>
      </>
    ),
  },
  {
    title: 'Accepts',
    from: 'laptop',
    cell: ({ claims, audience }) => (
      <>
        {labelsToText(claims) || 'Every token'}
        <small>for {audience}</small>
      </>
    ),
  },
  { title: 'Gives', from: 'tablet', cell: (rule) => <Grant rule={rule} /> },
  { title: 'Last used', from: 'tablet', cell: ({ last_used_at }) => <Ago time={last_used_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (rule) => (
      <Menu
        label={`Actions for ${rule.name}`}
        items={[
          { label: 'How to use it', icon: Terminal, onSelect: () => openDialog(<UsageDialog rule={rule} />) },
          rule.jwks != null && { label: 'Replace keys', icon: KeyRound, onSelect: () => replaceKeys(rule) },
          { label: 'Delete', icon: Trash2, danger: true, onSelect: () => remove(rule) },
        ]}
      />
    ),
  },
];

export function TrustRules(): ReactElement {
  return (
    <Card
      title="Trust rules"
      description="A CI job or a Kubernetes pod shows a token from its own OpenID Connect (OIDC) issuer, so it holds no Fleetward secret."
      actions={
        <Button variant="primary" icon={Plus} onClick={() => openDialog(<TrustRuleDialog />)}>
          New trust rule
        </Button>
      }
    >
      <Pager route="/v1/trust-rules" pageSize={50}>
        {(rules) => (
          <Table
            label="Trust rules"
            rows={rules}
            columns={COLUMNS}
            rowKey={({ id }) => id}
            empty={<Empty title="No trust rules">Start from GitHub Actions, GitLab or Kubernetes.</Empty>}
          />
        )}
      </Pager>
    </Card>
  );
}
