/** Chooses the address that the install commands give to a host. */
import { useState, type ReactElement } from 'react';
import { SelectField, TextField } from '../components/fields';

const OTHER = '';
const LOOPBACK = /^https?:\/\/(localhost\b|127\.|\[::1\]|0\.0\.0\.0)/;

interface Props {
  /** The first is the default. */
  offered: string[];
  chosen?: string;
  onChange: (url?: string) => void;
}

/** Without `http://`, because agents speak TLS to that same port. */
function labelOf(url: string): string {
  return url.replace(/^http:\/\//, '') + (LOOPBACK.test(url) ? ' (this machine only)' : '');
}

export function HubAddress({ offered, chosen, onChange }: Props): ReactElement {
  const [isTyping, setTyping] = useState(false);
  const url = chosen ?? offered[0] ?? '';
  const options = offered.map((each) => [each, labelOf(each)] as const);
  const typed = (text: string): void => {
    const address = text.trim();
    onChange(address && !address.includes('://') ? `http://${address}` : address || undefined);
  };
  return (
    <div className="field-row">
      <SelectField
        label="Hub address"
        hint={LOOPBACK.test(url) && !isTyping ? 'Other machines cannot reach this address.' : undefined}
        options={[...options, [OTHER, 'Another address…']]}
        value={isTyping ? OTHER : url}
        onChange={({ target: { value } }) => {
          setTyping(value === OTHER);
          if (value !== OTHER) onChange(value);
        }}
      />
      {isTyping && (
        <TextField
          label="Address that the host can reach"
          placeholder="e.g. hub.lan:8090"
          onChange={(event) => typed(event.target.value)}
        />
      )}
    </div>
  );
}
