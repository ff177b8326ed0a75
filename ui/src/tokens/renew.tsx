/** Gives an API or popout token a new secret. */
import { api, withParams } from '../api/client';
import type { Schemas } from '../api/types';
import { openDialog } from '../kit/Dialog';
import { Checkbox } from '../kit/fields';
import { FormDialog } from '../kit/Form';
import { NewTokenDialog } from './NewTokenDialog';

export function renewToken(id: string, name: string): void {
  openDialog(
    <FormDialog
      title={`Renew “${name}”?`}
      description="It gets a new secret and keeps its rights. The old secret stops working at once."
      submitLabel="Renew"
      danger
      onSubmit={async (values) => {
        const path = withParams(`/api/security/credentials/${id}/renew`, { revoke_issued: values.checked('issued') });
        const renewed = await api.post<Schemas['RenewedToken']>(path);
        openDialog(<NewTokenDialog title={`New secret for “${name}”`} token={renewed.token} />);
      }}
    >
      <Checkbox
        label="Also revoke the tokens that it made"
        name="issued"
        hint="Host tokens too. Do this if it may have leaked."
      />
    </FormDialog>,
  );
}
