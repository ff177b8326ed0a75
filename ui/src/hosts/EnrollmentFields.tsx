/** What a registration token or a trust rule gives the hosts that enroll with it. */
import type { ReactElement } from 'react';
import type { Schemas } from '../api/types';
import { Checkbox, LabelsField } from '../components/fields';
import type { Values } from '../components/Form';
import { LabelList } from '../components/indicators';
import { NO_VALUE } from '../text/format';

type Enrollment = Schemas['EnrollmentGrant'];

export function EnrollmentFields(): ReactElement {
  return (
    <>
      <LabelsField hint="Added to every host that enrolls." />
      <Checkbox
        label="Ephemeral hosts"
        name="ephemeral"
        hint="For autoscaling and CI. They raise no offline alert, and are erased with their history once they are silent."
      />
      <Checkbox
        label="Require approval"
        name="needs_approval"
        hint="The hub rejects a new host’s reports until someone approves it."
      />
    </>
  );
}

export function enrollmentIn(values: Values): Enrollment {
  return {
    labels: values.labels('labels'),
    ephemeral: values.checked('ephemeral'),
    needs_approval: values.checked('needs_approval'),
  };
}

export function EnrollmentSummary({ labels, ephemeral, needs_approval }: Enrollment): ReactElement {
  const traits = [ephemeral && 'Ephemeral', needs_approval && 'Needs approval'].filter(Boolean).join(' · ');
  return (
    <>
      <LabelList labels={labels} none={traits ? undefined : NO_VALUE} />
      {traits && <small>{traits}</small>}
    </>
  );
}
