async function digest(text: string): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text)));
}

/** Which of `secrets` the request bears, or -1. Digests are compared in full, so the time reveals no prefix or length. */
export async function bearerIndex(request: Request, secrets: readonly string[]): Promise<number> {
  const token = /^Bearer +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];
  if (token === undefined) return -1;
  const [given, ...known] = await Promise.all([token, ...secrets].map(digest));
  const differences = known.map((secret) => secret.reduce((bits, byte, i) => bits | (byte ^ given[i]), 0));
  return differences.indexOf(0);
}

export async function bearsOneOf(request: Request, secrets: readonly string[]): Promise<boolean> {
  return (await bearerIndex(request, secrets)) >= 0;
}
