/** The browser's side of passkeys (WebAuthn). The hub says whether its address can have them. */
import { useQuery } from '@tanstack/react-query';
import { api } from '../api/client';
import { ApiError } from '../api/errors';
import type { Schemas } from '../api/types';

const UNSUPPORTED = 'This browser is too old for passkeys, or has them turned off.';

function isSupported(): boolean {
  return typeof window.PublicKeyCredential?.parseRequestOptionsFromJSON === 'function';
}

/** Why passkeys cannot work here. Null if they can, and undefined until the hub has said. */
export function usePasskeyObstacle(): string | null | undefined {
  const query = useQuery({
    queryKey: ['passkey obstacle'],
    staleTime: 'static',
    queryFn: async (): Promise<string | null> => {
      try {
        await api.post('/v1/passkey-challenges');
      } catch (error) {
        if (error instanceof ApiError && error.code === 'PASSKEYS_UNAVAILABLE') return error.message;
        throw error;
      }
      return isSupported() ? null : UNSUPPORTED;
    },
  });
  return query.data;
}

/** Browsers say little on purpose, and in words for developers. */
function explained(error: unknown): Error {
  const name = error instanceof DOMException ? error.name : '';
  if (name === 'InvalidStateError') return new Error('This device already has a passkey for you.');
  if (name !== 'NotAllowedError') return error instanceof Error ? error : new Error(String(error));
  return new Error(
    'No passkey was used. It was cancelled, this device has none, or the browser does not trust the hub’s certificate.',
  );
}

async function inJson(request: () => Promise<Credential | null>): Promise<Record<string, unknown>> {
  if (!isSupported()) throw new Error(UNSUPPORTED);
  const credential = await request().catch((error: unknown) => Promise.reject(explained(error)));
  return { ...(credential as PublicKeyCredential).toJSON() };
}

export async function askForPasskey(): Promise<Schemas['PasskeyAssertionInput']> {
  const { ticket, options } = await api.post('/v1/passkey-challenges');
  const credential = await inJson(() => {
    const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options as PublicKeyCredentialRequestOptionsJSON);
    return navigator.credentials.get({ publicKey });
  });
  return { ticket, credential };
}

export async function addPasskey(name: string, proof: Schemas['StartPasskeySetupInput']): Promise<void> {
  const { ticket, options } = await api.post('/v1/passkeys/options', { body: proof });
  const credential = await inJson(() => {
    const json = options as PublicKeyCredentialCreationOptionsJSON;
    return navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(json) });
  });
  await api.post('/v1/passkeys', { body: { name, ticket, credential } });
}
