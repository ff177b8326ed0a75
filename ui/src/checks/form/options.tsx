/** What a probe expects of its target: the fields of each type, and how they are read. */
import type { ReactElement, ReactNode } from 'react';
import type { Check, Schemas } from '../../api/types';
import { Checkbox, NumberField, SelectField, TextField } from '../../components/fields';
import type { Values } from '../../components/Form';

export type CheckFields = Schemas['CheckFieldsInput'];

const RECORD_TYPES = ['A', 'AAAA', 'CNAME', 'MX', 'NS', 'PTR', 'SOA', 'SRV', 'TXT'];

export const OPTION_NAMES = {
  method: 'Method',
  expected_status: 'Expected status codes',
  keyword: 'Body contains',
  absent_keyword: 'Body does not contain',
  pattern: 'Body matches pattern',
  json_path: 'JSON path',
  json_value: 'JSON value',
  max_redirects: 'Redirects to follow',
  server_name: 'Server name',
  record_type: 'Record type',
  dns_server: 'DNS server',
  expected_answer: 'Expected answer',
} as const;

export type OptionName = keyof typeof OPTION_NAMES;

interface Props {
  check?: Check;
}

function Option({
  name,
  check,
  ...rest
}: Props & { name: OptionName; placeholder?: string; hint?: string }): ReactElement {
  return <TextField label={OPTION_NAMES[name]} name={name} defaultValue={check?.[name] ?? ''} {...rest} />;
}

function AnyCertificate({ check }: Props): ReactElement {
  return (
    <Checkbox
      label="Accept any certificate"
      name="any_certificate"
      hint="Its expiry is still read."
      defaultChecked={check?.verify_tls === false}
    />
  );
}

export function DnsOptions({ check }: Props): ReactElement {
  return (
    <div className="field-row">
      <SelectField
        label={OPTION_NAMES.record_type}
        name="record_type"
        options={RECORD_TYPES.map((type) => [type, type])}
        defaultValue={check?.record_type?.toUpperCase()}
      />
      <Option name="expected_answer" check={check} placeholder="any" />
    </div>
  );
}

function HttpOptions({ check }: Props): ReactElement {
  return (
    <>
      <div className="field-row">
        <Option name="keyword" check={check} />
        <Option name="absent_keyword" check={check} />
      </div>
      <Option name="pattern" check={check} hint="A regular expression." />
      <div className="field-row">
        <Option name="json_path" check={check} placeholder="e.g. checks[0].status" />
        <Option name="json_value" check={check} placeholder="any" />
      </div>
      <Option name="expected_status" check={check} placeholder="200-299" hint="Example: 200-299, 401" />
      <div className="field-row">
        <SelectField
          label={OPTION_NAMES.method}
          name="method"
          options={[
            ['', 'GET'],
            ['HEAD', 'HEAD'],
          ]}
          defaultValue={check?.method?.toUpperCase()}
        />
        <NumberField
          label={OPTION_NAMES.max_redirects}
          name="max_redirects"
          step={1}
          placeholder="10"
          initial={check?.max_redirects}
        />
      </div>
      <AnyCertificate check={check} />
    </>
  );
}

export function RareOptions({ type, check }: Props & Pick<Check, 'type'>): ReactNode {
  if (type === 'http') return <HttpOptions check={check} />;
  if (type === 'dns') return <Option name="dns_server" check={check} placeholder="the system’s" />;
  if (type !== 'tls') return null;
  return (
    <>
      <Option name="server_name" check={check} hint="The name on the certificate, if it is not the host’s." />
      <AnyCertificate check={check} />
    </>
  );
}

/** Null removes an option, so those that the form lacks or leaves empty are null. */
export function optionsOf(values: Values): CheckFields {
  // Spaces count in what is looked for in a body.
  const exact = ['keyword', 'absent_keyword', 'pattern', 'json_value'];
  const texts = Object.keys(OPTION_NAMES).map(
    (name) => [name, (exact.includes(name) ? values.raw(name) : values.text(name)) || null] as const,
  );
  return {
    ...Object.fromEntries(texts),
    max_redirects: values.number('max_redirects'),
    verify_tls: values.checked('any_certificate') ? false : null,
  };
}
