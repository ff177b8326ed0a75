/** Which alerts a channel gets, and when. Each part is folded away unless it is set. */
import type { ReactElement } from 'react';
import { useItems } from '../../../api/queries';
import type { Channel } from '../../../api/types';
import { Disclosure } from '../../../components/Disclosure';
import { Checkbox, NumberField } from '../../../components/fields';
import type { Values } from '../../../components/Form';
import { Loaded } from '../../../components/states';
import { QuietHoursFields, quietHoursOf } from './QuietHoursFields';
import { ruleNames } from './words';

type Routing = Pick<Channel, 'rule_ids' | 'remind_every_seconds' | 'escalate_after_seconds' | 'quiet_hours'>;

function RuleChoices({ listed }: { listed: string[] }): ReactElement {
  return (
    <Loaded query={useItems('/v1/alert-rules')}>
      {(rules) => (
        <div className="choices" role="group" aria-label="Rules">
          <input type="hidden" name="has_rules" />
          {[...ruleNames(rules, listed)].map(([id, name]) => (
            <Checkbox key={id} label={name} name="rule_ids" value={id} defaultChecked={listed.includes(id)} />
          ))}
        </div>
      )}
    </Loaded>
  );
}

export function RoutingFields({ channel }: { channel?: Channel }): ReactElement {
  const listed = channel?.rule_ids ?? [];
  const remind = channel?.remind_every_seconds;
  const escalate = channel?.escalate_after_seconds;
  return (
    <>
      <Disclosure title="Limit to rules" startsOpen={listed.length > 0}>
        <small>With none selected, the channel gets the alerts of all of them.</small>
        <RuleChoices listed={listed} />
      </Disclosure>
      <Disclosure title="Reminders and escalation" startsOpen={Boolean(remind ?? escalate)}>
        <NumberField
          label="Remind every (minutes)"
          name="remind"
          min={1}
          placeholder="never"
          initial={remind && remind / 60}
          hint="Repeats an alert until it is acknowledged or ends."
        />
        <NumberField
          label="Only when nobody acknowledges for (minutes)"
          name="escalate"
          placeholder="send at once"
          initial={escalate && escalate / 60}
          hint="Makes this an escalation channel, which gets an alert after the others."
        />
      </Disclosure>
      <Disclosure title="Quiet hours" startsOpen={Boolean(channel?.quiet_hours)}>
        <QuietHoursFields hours={channel?.quiet_hours} />
      </Disclosure>
    </>
  );
}

export function routingOf(values: Values): Partial<Routing> {
  const seconds = (name: string): number | null => Math.round((values.number(name) ?? 0) * 60) || null;
  return {
    // If the rules did not load, an empty list would widen the channel to all of them.
    rule_ids: values.checked('has_rules') ? values.all('rule_ids') : undefined,
    remind_every_seconds: seconds('remind'),
    escalate_after_seconds: seconds('escalate'),
    quiet_hours: quietHoursOf(values),
  };
}
