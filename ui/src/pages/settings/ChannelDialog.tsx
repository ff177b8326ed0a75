/** Adds or edits a channel. Its URL and secret are entered here and never shown again. */
import type { UseQueryResult } from '@tanstack/react-query';
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import type { Body } from '../../api/operations';
import { useItems } from '../../api/queries';
import type { Channel, Schemas } from '../../api/types';
import { closeDialog } from '../../components/Dialog';
import { Checkbox, CodeField, SelectField, SelectorField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { routingOf, RoutingFields } from './routing/RoutingFields';

type ChannelKind = Schemas['ChannelKindDefinition'];

/** The kinds of channel that the hub has, each with the fields of its form. */
export function useChannelKinds(): UseQueryResult<ChannelKind[]> {
  return useItems('/v1/channel-kinds');
}

type ContentType = NonNullable<Channel['content_type']>;

const TEMPLATE_EXAMPLES: Record<ContentType, string> = {
  'application/json': '{"text": "{{ title }}\\n{{ text }}"}',
  'application/x-www-form-urlencoded': 'subject={{ title }}&message={{ text }}',
  'application/xml': '<alert status="{{ status }}">{{ text }}</alert>',
  'text/html': '<a href="{{ url }}">{{ title }}</a>',
  'text/plain': '{{ title }}\n{{ text }}',
};

function TemplateFields({ kind, channel }: { kind: ChannelKind; channel?: Channel }): ReactElement {
  const [contentType, setContentType] = useState<string>(channel?.content_type ?? '');
  return (
    <>
      <SelectField
        label="Body"
        name="content_type"
        options={[['', 'Default JSON'], ...kind.content_types.map((each) => [each, `Template: ${each}`] as const)]}
        value={contentType}
        onChange={(event) => setContentType(event.target.value)}
      />
      {contentType && (
        <CodeField
          label="Template"
          name="template"
          required
          rows={6}
          defaultValue={channel?.template ?? ''}
          placeholder={TEMPLATE_EXAMPLES[contentType as ContentType]}
          hint="Jinja syntax, with title, text, status, level, url, id and alerts. Values are escaped for you."
        />
      )}
    </>
  );
}

export function ChannelDialog({ channel }: { channel?: Channel }): ReactElement {
  const kinds = useChannelKinds().data ?? [];
  const [type, setType] = useState(channel?.type ?? 'webhook');
  const kind = kinds.find((each) => each.type === type);

  async function save(values: Values): Promise<void> {
    const body: Body<'post', '/v1/channels'> = {
      type,
      name: values.text('name') || kind?.label,
      url: values.text('url'),
      secret: values.checked('forget') ? null : values.text('secret') || undefined,
      user_key: values.text('user_key') || undefined,
      template: values.raw('template'),
      content_type: (values.text('content_type') as ContentType) || undefined,
      min_level: values.checked('critical') ? 'critical' : 'warning',
      selector: values.labels('selector'),
      ...routingOf(values),
      ...Object.fromEntries(kind?.fields.map(({ name }) => [name, values.text(name)]) ?? []),
    };
    if (channel) await api.patch('/v1/channels/{id}', { path: { id: channel.id }, body });
    else await api.post('/v1/channels', { body });
    closeDialog();
  }

  return (
    <FormDialog title={channel ? `Edit ${channel.name}` : 'New channel'} submitLabel="Save channel" onSubmit={save}>
      <div className="field-row">
        <SelectField
          label="Type"
          disabled={channel !== undefined}
          options={kinds.map((each) => [each.type, each.label])}
          value={type}
          onChange={(event) => setType(event.target.value as typeof type)}
        />
        <TextField label="Name" name="name" defaultValue={channel?.name} placeholder={kind?.label} />
      </div>
      <TextField
        label="URL"
        name="url"
        required={!channel && !kind?.default_url}
        placeholder={channel?.url ?? kind?.url_example}
        hint={channel ? 'Leave empty to keep the current URL. Changing it clears the saved secret.' : kind?.url_hint}
      />
      {kind?.fields.map(({ name, label, hint, required }) => (
        <TextField
          key={name}
          label={label}
          name={name}
          required={required}
          defaultValue={[channel?.[name] ?? []].flat().join(', ')}
          hint={hint}
        />
      ))}
      {kind?.secret && (
        <TextField
          key={type}
          label={kind.secret.label}
          name="secret"
          type="password"
          autoComplete="new-password"
          placeholder={channel?.has_secret ? 'unchanged' : kind.secret.required ? '' : 'optional'}
        />
      )}
      {kind?.user_key && (
        <TextField
          label={kind.user_key.label}
          name="user_key"
          type="password"
          autoComplete="new-password"
          placeholder={channel ? 'unchanged' : ''}
        />
      )}
      {channel?.has_secret && !kind?.secret?.required && <Checkbox label="Remove the saved secret" name="forget" />}
      {kind && kind.content_types.length > 0 && <TemplateFields kind={kind} channel={channel} />}
      <SelectorField selector={channel?.selector} of="hosts and checks" />
      <Checkbox label="Only critical alerts" name="critical" defaultChecked={channel?.min_level === 'critical'} />
      <RoutingFields channel={channel} />
    </FormDialog>
  );
}
