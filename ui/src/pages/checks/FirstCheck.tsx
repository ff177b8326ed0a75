/** The first check takes a URL and one click. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { CheckDialog } from '../../checks/CheckDialog';
import { openDialog } from '../../components/Dialog';
import { TextField } from '../../components/fields';
import { Form } from '../../components/Form';
import { Empty } from '../../components/states';
import { useDenialReason } from '../../session/session';

export function FirstCheck(): ReactElement {
  const isDenied = useDenialReason('checks:manage') !== undefined;
  const form = (
    <div className="first-check">
      <Form
        submitLabel="Add check"
        onSubmit={(values) => api.post('/v1/checks', { body: { target: values.text('target') } })}
      >
        <TextField label="URL" name="target" inputMode="url" required placeholder="e.g. https://example.com" />
      </Form>
      <button type="button" className="link" onClick={() => openDialog(<CheckDialog />)}>
        More types and options
      </button>
    </div>
  );
  return (
    <div className="card">
      <Empty title="No checks yet" action={!isDenied && form}>
        {isDenied
          ? 'An operator or an owner can add checks for sites, ports, DNS records, certificates and scheduled jobs.'
          : 'The hub requests the URL every minute, and alerts you when it is down or its certificate is about to expire.'}
      </Empty>
    </div>
  );
}
