/** The types of the hub's `/v1` operations, from the OpenAPI file. No other route can be named. */
import type { RequestBodyOption } from 'openapi-fetch';
import type { paths } from './schema';

export type Method = 'get' | 'post' | 'patch' | 'delete';

export type V1Paths = Pick<paths, Extract<keyof paths, `/v1/${string}`>>;

/** The routes that support a method, such as `/v1/hosts/{id}`. */
export type Route<M extends Method> = {
  [R in keyof V1Paths]: V1Paths[R][M] extends object ? R : never;
}[keyof V1Paths];

/** An operation's `path` and `query` parameters. */
export type Params<M extends Method, R extends Route<M>> = V1Paths[R][M] extends {
  parameters: infer P extends { path?: unknown; query?: unknown };
}
  ? Pick<P, 'path' | 'query'>
  : never;

export type BodyOption<M extends Method, R extends Route<M>> = RequestBodyOption<V1Paths[R][M]>;

/** An operation's request body. */
export type Body<M extends Method, R extends Route<M>> = BodyOption<M, R> extends { body?: infer B } ? B : never;

type JsonOf<Response> = Response extends { content: { 'application/json': infer Json } } ? Json : undefined;

/** An operation's response body when it succeeds. */
export type Result<M extends Method, R extends Route<M>> = V1Paths[R][M] extends { responses: infer Responses }
  ? JsonOf<Responses[keyof Responses & (200 | 201 | 202 | 204)]>
  : never;

/** The routes that return a list one page at a time. */
export type ListRoute = {
  [R in Route<'get'>]: Result<'get', R> extends { items: unknown[]; next_cursor: unknown } ? R : never;
}[Route<'get'>];

export type Item<R extends ListRoute> = Result<'get', R> extends { items: (infer T)[] } ? T : never;

/** A last argument that may be omitted when none of its fields is required. */
export type OptionsArgument<Options> = object extends Options ? [options?: Options] : [options: Options];
