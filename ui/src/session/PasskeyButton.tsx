import { KeyRound } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { messageOf } from '../api/errors';
import { refresh } from '../api/queries';
import type { Schemas } from '../api/types';
import { Button } from '../components/Button';
import { Banner } from '../components/states';
import { askForPasskey, usePasskeyObstacle } from './passkeys';

interface Props {
  label: string;
  onPasskey: (passkey: Schemas['PasskeyAssertionInput']) => Promise<unknown>;
  /** The user depends on it, so where it cannot work it says why, and does not just hide. */
  isNeeded?: boolean;
}

export function PasskeyButton({ label, onPasskey, isNeeded }: Props): ReactNode {
  const obstacle = usePasskeyObstacle();
  const [error, setError] = useState('');
  if (obstacle) return isNeeded && <Banner tone="warn">{obstacle}</Banner>;
  if (obstacle === undefined) return null;

  function ask(): void {
    setError('');
    askForPasskey()
      .then(onPasskey)
      .then(refresh, (failure: unknown) => setError(messageOf(failure)));
  }

  return (
    <>
      <Button variant={isNeeded ? 'primary' : 'plain'} icon={KeyRound} data-autofocus={isNeeded} onClick={ask}>
        {label}
      </Button>
      {error && <Banner tone="bad">{error}</Banner>}
    </>
  );
}
