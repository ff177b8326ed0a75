/** Adds or edits a status page. */
import { useState, type ReactElement } from 'react';
import { useLocation } from 'wouter';
import { api } from '../../api/client';
import type { StatusPage } from '../../api/types';
import type { Monitor } from '../../checks/MonitorPicker';
import { closeDialog } from '../../components/Dialog';
import { Checkbox, ProseField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { useDenialReason } from '../../session/session';
import { ItemsField, type Item } from './ItemsField';

export function PageDialog({ page }: { page?: StatusPage }): ReactElement {
  const [, navigate] = useLocation();
  const [items, setItems] = useState<Item[]>(() => page?.items.map((item, key) => ({ ...item, key })) ?? []);
  const denialReason = useDenialReason('settings:write');

  async function save(values: Values): Promise<void> {
    const body = {
      title: values.text('title'),
      slug: values.text('slug') || undefined,
      description: values.text('description'),
      public: values.checked('public'),
      items: items.map(({ check_id, host_id, name }): Monitor => ({ check_id, host_id, name })),
    };
    if (page) {
      await api.patch('/v1/status-pages/{id}', { path: { id: page.id }, body });
      return closeDialog();
    }
    const { id } = await api.post('/v1/status-pages', { body });
    closeDialog();
    navigate(`/checks/status-pages/${id}`);
  }

  return (
    <FormDialog
      title={page ? `Edit “${page.title}”` : 'New status page'}
      wide
      submitLabel="Save status page"
      onSubmit={save}
    >
      <div className="field-row">
        <TextField label="Title" name="title" required placeholder="e.g. Shop status" defaultValue={page?.title} />
        <TextField
          label="Slug"
          name="slug"
          required={page !== undefined}
          placeholder="automatic"
          defaultValue={page?.slug}
          hint="The end of its address, after /status/"
        />
      </div>
      <ProseField
        label="Description"
        name="description"
        rows={2}
        placeholder="optional"
        defaultValue={page?.description ?? ''}
      />
      <ItemsField items={items} onChange={setItems} />
      <Checkbox
        label="Public"
        name="public"
        defaultChecked={page?.public}
        disabled={denialReason !== undefined}
        hint={denialReason ?? 'Anyone who can reach the hub can see it, without signing in.'}
      />
    </FormDialog>
  );
}
