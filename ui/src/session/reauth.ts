/** The one open request to re-authenticate, which every denied request waits for. */
import { createStore } from '../components/store';

interface Prompt {
  passed: Promise<void>;
  pass: () => void;
  cancel: () => void;
}

export const reauthPrompt = createStore<Prompt | null>(null);

function newPrompt(): Prompt {
  let pass!: () => void;
  let cancel!: () => void;
  const decided = new Promise<void>((resolve, reject) => {
    pass = resolve;
    cancel = () => reject(new Error('The change was not made, because you did not confirm your identity.'));
  });
  return { passed: decided.finally(() => reauthPrompt.set(null)), pass, cancel };
}

/** Resolves once the user has re-authenticated, and rejects if they cancel. */
export function askToReauthenticate(): Promise<void> {
  const prompt = reauthPrompt.get() ?? newPrompt();
  reauthPrompt.set(prompt);
  return prompt.passed;
}
