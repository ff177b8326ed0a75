import type { ReactNode } from 'react';

/** Data whose shape an agent chose. It is left out when empty. */
export function JsonBlock({ label, value }: { label: string; value: unknown }): ReactNode {
  if (value == null || Object.keys(value).length === 0) return null;
  return (
    <div className="field">
      <strong>{label}</strong>
      <pre className="output" role="group" aria-label={label} tabIndex={0}>
        <code>{JSON.stringify(value, null, 2)}</code>
      </pre>
    </div>
  );
}
