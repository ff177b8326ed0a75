/** Adds or edits a channel. Its URL and secret are entered here and never shown again. */
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import type { Channel } from '../../api/types';
import { closeDialog } from '../../components/Dialog';
import { Checkbox, SelectField, SelectorField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';

export const CHANNELS_PATH = '/api/settings/channels';

interface ChannelKind {
  name: string;
  example: string;
  urlHint: string;
  /** Its label, if the kind has one. */
  secret?: string;
}

export const CHANNEL_KINDS: Record<Channel['type'], ChannelKind> = {
  webhook: {
    name: 'Webhook',
    example: 'https://example.com/hook',
    urlHint: 'Receives a JSON POST request, signed if you set a signing key.',
    secret: 'Signing key',
  },
  smtp: {
    name: 'Email',
    example: 'smtp://mail.example.com:587',
    urlHint: 'smtp:// uses STARTTLS. Use smtps:// for port 465. For Microsoft 365, add ?tenant=…&client_id=….',
    secret: 'Password',
  },
  ntfy: { name: 'ntfy', example: 'https://ntfy.sh/your-topic', urlHint: 'Include the topic.', secret: 'Access token' },
  slack: {
    name: 'Slack',
    example: 'https://hooks.slack.com/services/…',
    urlHint: 'The URL of a Slack incoming webhook.',
  },
  discord: {
    name: 'Discord',
    example: 'https://discord.com/api/webhooks/…',
    urlHint: 'The webhook URL of a Discord channel.',
  },
  telegram: {
    name: 'Telegram',
    example: 'https://api.telegram.org',
    urlHint: 'Leave empty unless you run your own Bot API server.',
    secret: 'Bot token',
  },
};

export function ChannelDialog({ channel }: { channel?: Channel }): ReactElement {
  const [type, setType] = useState(channel?.type ?? 'webhook');
  const kind = CHANNEL_KINDS[type];

  async function save(values: Values): Promise<void> {
    const fields = {
      type,
      name: values.text('name') || kind.name,
      secret: values.checked('forget') ? null : values.text('secret') || undefined,
      min_level: values.checked('critical') ? 'critical' : 'warning',
      selector: values.labels('selector'),
      ...Object.fromEntries(['url', 'from', 'to', 'username', 'chat_id'].map((name) => [name, values.text(name)])),
    };
    await (channel ? api.patch(`${CHANNELS_PATH}/${channel.id}`, fields) : api.post(CHANNELS_PATH, fields));
    closeDialog();
  }

  return (
    <FormDialog title={channel ? `Edit ${channel.name}` : 'New channel'} submitLabel="Save channel" onSubmit={save}>
      <div className="field-row">
        <SelectField
          label="Type"
          disabled={channel !== undefined}
          options={Object.entries(CHANNEL_KINDS).map(([key, { name }]) => [key, name])}
          value={type}
          onChange={(event) => setType(event.target.value as typeof type)}
        />
        <TextField label="Name" name="name" defaultValue={channel?.name} placeholder={kind.name} />
      </div>
      <TextField
        label="URL"
        name="url"
        required={!channel && type !== 'telegram'}
        placeholder={channel?.url ?? kind.example}
        hint={channel ? 'Leave empty to keep the current URL. Changing it clears the saved secret.' : kind.urlHint}
      />
      {type === 'smtp' && (
        <>
          <div className="field-row">
            <TextField label="From" name="from" required defaultValue={channel?.from ?? ''} />
            <TextField label="To" name="to" required defaultValue={channel?.to.join(', ')} />
          </div>
          <TextField label="Username" name="username" defaultValue={channel?.username ?? ''} />
        </>
      )}
      {kind.secret && (
        <TextField
          key={type}
          label={kind.secret}
          name="secret"
          type="password"
          autoComplete="new-password"
          placeholder={channel?.has_secret ? 'unchanged' : type === 'telegram' ? '' : 'optional'}
        />
      )}
      {channel?.has_secret && type !== 'telegram' && <Checkbox label="Remove the saved secret" name="forget" />}
      {type === 'telegram' && (
        <TextField
          label="Chat ID"
          name="chat_id"
          required
          defaultValue={channel?.chat_id ?? ''}
          hint="For a topic, add a colon and its number: -1001234567890:42"
        />
      )}
      <SelectorField selector={channel?.selector} />
      <Checkbox label="Only critical alerts" name="critical" defaultChecked={channel?.min_level === 'critical'} />
    </FormDialog>
  );
}
