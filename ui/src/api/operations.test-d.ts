/** Checked by `npm run typecheck`, and never run: each marked call must fail to compile. */
import { api } from './client';

void api.post('/v1/hosts', { body: { name: 'db-1' } });
// @ts-expect-error The OpenAPI file has this route, but it is not under /v1.
void api.get('/api/hosts');
// @ts-expect-error The route has no such method.
void api.delete('/v1/fleet');
// @ts-expect-error The path parameter is missing.
void api.get('/v1/hosts/{id}');
// @ts-expect-error The query has no such parameter.
void api.get('/v1/hosts', { query: { page: 2 } });
// @ts-expect-error The body has no such field.
void api.post('/v1/hosts', { body: { name: 'db-1', colour: 'red' } });
