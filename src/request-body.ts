import type { IncomingMessage } from "node:http";

/**
 * The body of a request, or `undefined` if it is over `maxBytes`. Even then it is read to its end, or its sender would
 * see a broken connection and no answer.
 */
export async function bodyWithin(request: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>)
    if ((size += chunk.length) <= maxBytes) chunks.push(chunk);
  return size > maxBytes ? undefined : Buffer.concat(chunks);
}
