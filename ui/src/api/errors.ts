/** Reads the hub's error bodies, whose shape depends on the route, into one error. */

export class ApiError extends Error {
  /** Zero if there was no response. */
  readonly status: number;
  readonly code?: string;

  constructor(status: number, message: string, code?: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

interface ErrorBody {
  error?: string | { message?: string };
  requiredScope?: string;
  message?: string;
  detail?: string;
  title?: string;
}

function reasonIn(body: string): string | undefined {
  try {
    const json = JSON.parse(body) as ErrorBody;
    if (json.requiredScope) return `this needs the ${json.requiredScope} scope`;
    const error = typeof json.error === 'string' ? json.error : json.error?.message;
    return json.detail ?? json.message ?? error ?? json.title;
  } catch {
    // A proxy's HTML error page adds nothing to its status code.
    return body.trimStart().startsWith('<') ? undefined : body.trim();
  }
}

export function errorFrom(status: number, body: string): ApiError {
  const reason = reasonIn(body) || `the hub responded with status ${status}`;
  // A first word such as `expiresAt` or `cpu_pct` is a field's name, and keeps its case.
  return new ApiError(
    status,
    reason.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()),
    /"code":"(\w+)"/.exec(body)?.[1],
  );
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
