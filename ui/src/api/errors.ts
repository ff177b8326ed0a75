/** Turns an error response into an `ApiError`. The hub sends problem details; a proxy may send anything. */
import type { Schemas } from './types';

export class ApiError extends Error {
  /** Zero if there was no response. */
  readonly status: number;
  readonly code?: string;
  /** How long the response asked the client to wait. */
  retryAfterSeconds?: number;

  constructor(status: number, message: string, code?: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

function problemIn(body: string): Partial<Schemas['Problem']> {
  try {
    const { detail, title, code } = JSON.parse(body) as Partial<Schemas['Problem']>;
    return { detail: detail ?? title, code };
  } catch {
    // A proxy's HTML error page adds nothing to its status code.
    return body.trimStart().startsWith('<') ? {} : { detail: body.trim() };
  }
}

export function errorFrom(status: number, body: string): ApiError {
  const { detail, code } = problemIn(body);
  const reason = detail || `the hub responded with status ${status}`;
  // A first word such as `expires_at` is a field's name, and keeps its case.
  const message = reason.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
  return new ApiError(status, message, code);
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
