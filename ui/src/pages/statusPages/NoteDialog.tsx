/** Posts or edits an incident or planned maintenance. */
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import type { StatusNote } from '../../api/types';
import { closeDialog } from '../../components/Dialog';
import { ProseField, SelectField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { localInput } from '../../text/format';

const TYPES: Record<StatusNote['type'], string> = { incident: 'Incident', maintenance: 'Planned maintenance' };

function asInput(time?: string | null): string {
  return time ? localInput(Date.parse(time)) : '';
}

/** Undefined if it was left as it was, because the field drops the seconds. Null if it was emptied. */
function changedTime(input: string, before?: string | null): string | null | undefined {
  if (input === asInput(before)) return undefined;
  return input ? new Date(input).toISOString() : null;
}

export function NoteDialog({ pageId, note }: { pageId: string; note?: StatusNote }): ReactElement {
  const [type, setType] = useState(note?.type ?? 'incident');
  const isPlanned = type === 'maintenance';

  async function save(values: Values): Promise<void> {
    const body = {
      type,
      title: values.text('title'),
      body: values.text('body'),
      starts_at: changedTime(values.text('start'), note?.starts_at),
      ends_at: changedTime(values.text('end'), note?.ends_at),
    };
    if (note)
      await api.patch('/v1/status-pages/{id}/notes/{note_id}', { path: { id: pageId, note_id: note.id }, body });
    else await api.post('/v1/status-pages/{id}/notes', { path: { id: pageId }, body });
    closeDialog();
  }

  return (
    <FormDialog
      title={note ? `Edit “${note.title}”` : 'Post a note'}
      description="Everyone who can see the page sees this note. It does not silence alerts."
      submitLabel={note ? 'Save' : 'Post'}
      onSubmit={save}
    >
      <SelectField
        label="Type"
        options={Object.entries(TYPES)}
        value={type}
        onChange={(event) => setType(event.target.value as typeof type)}
      />
      <TextField label="Title" name="title" required defaultValue={note?.title} />
      <ProseField label="Message" name="body" rows={4} placeholder="optional" defaultValue={note?.body} />
      <div className="field-row roomy">
        <TextField
          label="Start"
          name="start"
          type="datetime-local"
          required={note !== undefined}
          defaultValue={asInput(note?.starts_at)}
          hint={note ? 'In your time zone.' : 'In your time zone. Empty is now.'}
        />
        <TextField
          label="End"
          name="end"
          type="datetime-local"
          required={isPlanned}
          defaultValue={asInput(note?.ends_at)}
          hint={!isPlanned && 'Empty until it is resolved.'}
        />
      </div>
    </FormDialog>
  );
}
