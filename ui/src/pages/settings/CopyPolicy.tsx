/** Whether a host that shows signs of being copied is disabled without waiting for a person. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { Schemas } from '../../api/types';
import { Button } from '../../kit/Button';
import { act } from '../../kit/Form';
import { Status } from '../../kit/marks';
import { Card } from '../../kit/Page';

const PATH = '/v1/copy-policy';

export function CopyPolicy(): ReactElement {
  const locks = useApi<Schemas['CopyPolicy']>(PATH).data?.lock_copied_hosts;
  return (
    <Card
      title="Copied hosts"
      description="A copy always raises an alert. Locking also disables the host, true machine and all, until someone enables or re-enrols it."
      actions={
        locks !== undefined && (
          <Button onClick={() => act(api.patch(PATH, { lock_copied_hosts: !locks }))}>
            {locks ? 'Only alert' : 'Lock them'}
          </Button>
        )
      }
    >
      <div className="card-body">
        <Status tone={locks ? 'good' : 'neutral'}>{locks ? 'Alert and lock' : 'Alert only'}</Status>
      </div>
    </Card>
  );
}
