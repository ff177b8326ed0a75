/** Adding a trust rule, and what its workloads then run. */
import { Fragment, useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Schemas, TrustRule } from '../../api/types';
import { Copyable } from '../../components/Copyable';
import { Dialog, DoneBar, openDialog } from '../../components/Dialog';
import { CodeField, SelectField, SelectorField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { EnrollmentFields, enrollmentIn } from '../../hosts/EnrollmentFields';
import { usePublicUrl } from '../../session/session';
import { chosenScopes, ScopePicker } from '../../tokens/ScopePicker';

const GRANTS = [
  ['scopes', 'An API token for an hour'],
  ['enrollment', 'Enrollment of one host'],
] as const;

export function UsageDialog({ rule }: { rule: TrustRule }): ReactElement {
  const hubUrl = usePublicUrl();
  const exchange = [
    `curl -fsS ${hubUrl}/v1/token-exchange`,
    '-d grant_type=urn:ietf:params:oauth:grant-type:token-exchange',
    '-d subject_token_type=urn:ietf:params:oauth:token-type:jwt',
    '--data-urlencode subject_token@identity-token',
  ].join(' \\\n  ');
  const enroll = `FLEETWARD_HUB_URL=${hubUrl} FLEETWARD_IDENTITY_TOKEN_FILE=identity-token fleetward-agent run`;
  return (
    <Dialog
      title={`Use “${rule.name}”`}
      description={`Ask the issuer for a token with the audience ${rule.audience}, and save it as identity-token.`}
      wide
    >
      <Copyable label="Command" text={rule.enrollment ? enroll : exchange} />
      <p className="muted">
        {rule.enrollment
          ? 'With the Helm chart, set agent.identityAudience to that audience instead.'
          : 'The response has the API token as access_token.'}
      </p>
      <DoneBar />
    </Dialog>
  );
}

function IssuerFields({ preset }: { preset?: Schemas['TrustPreset'] }): ReactElement {
  return (
    <>
      <div className="field-row">
        <TextField label="Issuer" name="issuer" defaultValue={preset?.issuer} hint="The token’s iss." required />
        <TextField label="Audience" name="audience" defaultValue={usePublicUrl()} hint="The token’s aud." required />
      </div>
      {preset?.claims.map(({ name, example }) => (
        <TextField key={name} label={`Claim: ${name}`} name={`claim:${name}`} placeholder={`e.g. ${example}`} />
      ))}
      <TextField
        label={preset ? 'Other claims' : 'Claims'}
        name="claims"
        placeholder="e.g. environment=production"
        hint="A token must have each claim, with exactly that value."
      />
      {(preset?.needs_jwks ?? true) && (
        <CodeField
          label="Public keys (JWKS)"
          name="jwks"
          rows={3}
          hint={`For an issuer that the hub cannot reach.${preset ? ' Paste the output of: kubectl get --raw /openid/v1/jwks' : ''}`}
        />
      )}
    </>
  );
}

export function TrustRuleDialog(): ReactElement {
  const presets = useItems('/v1/trust-rule-presets').data ?? [];
  const [presetName, setPresetName] = useState<string>();
  const [grant, setGrant] = useState('scopes');
  const preset = presetName === undefined ? presets[0] : presets.find(({ name }) => name === presetName);

  async function create(values: Values): Promise<void> {
    const presetClaims = (preset?.claims ?? []).map(({ name }) => [name, values.text(`claim:${name}`)] as const);
    const grants =
      grant === 'scopes'
        ? { scopes: chosenScopes(values.all('scopes')), selector: values.labels('selector') }
        : { enrollment: enrollmentIn(values) };
    const body = {
      name: values.text('name') || preset?.name,
      issuer: values.text('issuer'),
      audience: values.text('audience'),
      claims: { ...Object.fromEntries(presetClaims.filter(([, value]) => value)), ...values.labels('claims') },
      jwks: values.text('jwks') || undefined,
      ...grants,
    };
    openDialog(<UsageDialog rule={await api.post('/v1/trust-rules', { body })} />);
  }

  return (
    <FormDialog title="New trust rule" submitLabel="Create rule" onSubmit={create} wide>
      <div className="field-row">
        <TextField label="Name" name="name" placeholder="e.g. Deploy job" />
        <SelectField
          label="Start from"
          options={[...presets.map(({ name }) => [name, name] as const), ['', 'Another issuer']]}
          value={preset?.name ?? ''}
          onChange={(event) => setPresetName(event.target.value)}
        />
      </div>
      <Fragment key={preset?.name}>
        <IssuerFields preset={preset} />
      </Fragment>
      <SelectField
        label="Each token gets"
        options={GRANTS}
        value={grant}
        onChange={(event) => setGrant(event.target.value)}
      />
      {grant === 'scopes' ? (
        <>
          <ScopePicker initial={['monitoring:read']} kind="api" />
          <SelectorField />
        </>
      ) : (
        <EnrollmentFields />
      )}
    </FormDialog>
  );
}
