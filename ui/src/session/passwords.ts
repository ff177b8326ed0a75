/** The hub accepts a weak password from a script, so the UI is what rejects one. */
import { api } from '../api/client';
import type { Values } from '../components/Form';

/** What a form's `NewPasswordField` holds. Throws if that is easy to guess. */
export async function strongPassword(values: Values, username = values.text('username')): Promise<string> {
  const password = values.raw('password');
  const { weakness } = await api.post('/v1/password-check', { body: { username, password } });
  if (weakness) throw new Error(`This password is easy to guess: ${weakness}. Choose another.`);
  return password;
}
