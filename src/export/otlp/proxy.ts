import { BlockList, isIP } from 'node:net';
import { UsageError } from '../../support/errors.js';
import { hostOf, type OtlpProtocol, portOf } from './settings.js';
import { itemsOf, type Variables } from './variables.js';

// No standard covers these variables. The rules are those of Go, and so of the Collector and of Kubernetes.

const NEVER_PROXIED = ['localhost', '127.0.0.0/8', '::1'];

/** The message leaves the text out, because a URL can hold a password. */
function proxyUrl(text: string): string {
  const url = text.includes('://') ? text : `http://${text}`;
  if (/^https?:\/\/[^/]/i.test(url) && URL.canParse(url)) return new URL(url).href;
  throw new UsageError('not an http:// or https:// proxy; write it like http://proxy:3128');
}

function isInNetwork(host: string, network: string): boolean {
  const [address = '', prefix] = network.split('/');
  if (isIP(address) !== isIP(host)) return false;
  const [family, addressBits] = isIP(host) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const bits = prefix === undefined ? addressBits : Number(/^\d+$/.exec(prefix)?.[0]);
  if (!(bits <= addressBits)) return false;
  const list = new BlockList();
  list.addSubnet(address, bits, family);
  return list.check(host, family);
}

/** Whether an item of NO_PROXY covers the URL. */
function covers(item: string, url: URL): boolean {
  if (item === '*') return true;
  const [, name = item, port] = /^\[(.+)\](?::(\d+))?$/.exec(item) ?? /^([^:]+):(\d+)$/.exec(item) ?? [];
  if (port !== undefined && Number(port) !== portOf(url)) return false;
  const host = hostOf(url);
  if (isIP(host)) return isInNetwork(host, name);
  const domain = name.replace(/^\*\./, '.');
  return domain.startsWith('.') ? host.endsWith(domain) : host === domain || host.endsWith(`.${domain}`);
}

/** The URL of the proxy for this endpoint, or undefined to connect directly. */
export function proxyFor(endpoint: string, protocol: OtlpProtocol, variables: Variables): string | undefined {
  const url = new URL(endpoint);
  const exceptions = itemsOf(variables.text('NO_PROXY', 'no_proxy')?.toLowerCase() ?? '');
  if ([...NEVER_PROXIED, ...exceptions].some((item) => covers(item, url))) return undefined;
  const name = url.protocol === 'https:' || protocol === 'grpc' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  return variables.first([name, name.toLowerCase()], proxyUrl);
}
