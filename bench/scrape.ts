import { once } from 'node:events';
import { Agent, get, type IncomingMessage } from 'node:http';
import { gunzipSync } from 'node:zlib';

export type Encoding = 'gzip' | 'identity';

/** Prometheus keeps its connection between scrapes, and asks for these formats. */
const agent = new Agent({ keepAlive: true });
const ACCEPT = 'application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5,*/*;q=0.1';

export async function fetchBody(url: string, encoding: Encoding = 'identity'): Promise<Buffer[]> {
  const request = get(url, { agent, headers: { Accept: ACCEPT, 'Accept-Encoding': encoding } });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  const body: Buffer[] = await response.toArray();
  const given = response.headers['content-encoding'] ?? 'identity';
  if (response.statusCode !== 200 || given !== encoding)
    throw new Error(`${url} answered ${response.statusCode}, with the encoding ${given}`);
  return body;
}

/** The lines of one scrape that hold a sample. */
export async function scrapeSeries(url: string, encoding: Encoding): Promise<string[]> {
  const body = Buffer.concat(await fetchBody(`${url}/metrics`, encoding));
  return (encoding === 'gzip' ? gunzipSync(body) : body).toString().match(/^\w.*/gm) ?? [];
}
