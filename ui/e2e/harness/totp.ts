/** One-time codes, as an authenticator app makes them. */
import { createHmac } from 'node:crypto';
import type { Schemas } from '../../src/api/types';
import { OWNER, type Hub } from './hub';

/** RFC 6238, implemented independently of the hub's library, for the present time step plus `stepsAhead`. */
export function codeOf(base32: string, stepsAhead: number): string {
  const bits = [...base32].map((letter) =>
    'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(letter).toString(2).padStart(5, '0'),
  );
  const key = Buffer.from((bits.join('').match(/.{8}/g) ?? []).map((byte) => parseInt(byte, 2)));
  const step = Buffer.alloc(8);
  step.writeBigUInt64BE(BigInt(Math.floor(Date.now() / 30_000) + stepsAhead));
  const mac = createHmac('sha1', key).update(step).digest();
  return String((mac.readUInt32BE(mac.readUInt8(19) & 15) & 0x7fffffff) % 1e6).padStart(6, '0');
}

/** Gives the owner's recovery codes, which unlike one-time codes need no wait between uses. */
export async function turnOnOwners2fa(hub: Hub): Promise<string[]> {
  const { secret } = await hub.asOwner<Schemas['SecondFactorSecret']>('POST', '/v1/second-factor', {
    password: OWNER.password,
  });
  const body = { code: codeOf(secret, 0) };
  return (await hub.asOwner<Schemas['RecoveryCodes']>('POST', '/v1/second-factor/confirm', body)).recovery_codes;
}
