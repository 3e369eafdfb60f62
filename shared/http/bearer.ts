async function digest(text: string): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text)));
}

/** Which of `secrets` the token is, or -1. Digests are compared in full, so the time reveals no prefix or length. */
export async function secretIndex(token: string | undefined, secrets: readonly string[]): Promise<number> {
  if (!token) return -1;
  const [given, ...known] = await Promise.all([token, ...secrets].map(digest));
  const differences = known.map((secret) => secret.reduce((bits, byte, i) => bits | (byte ^ given[i]), 0));
  return differences.indexOf(0);
}

export const bearerOf = (request: Request): string | undefined =>
  /^Bearer +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];

export async function bearsOneOf(request: Request, secrets: readonly string[]): Promise<boolean> {
  return (await secretIndex(bearerOf(request), secrets)) >= 0;
}
