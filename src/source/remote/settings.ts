import { UsageError } from '../../support/errors.js';
import { path } from '../../support/parsers.js';
import { optional, type ValuesOf } from '../../support/setting.js';

/** The text is not quoted back, since it may hold a password. */
function parseUrl(text: string): URL {
  const spelt = /^[a-z][\w+.-]*:\/\//i.test(text) ? text : `http://${text}`;
  const url = URL.canParse(spelt) ? new URL(spelt) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new UsageError('that is no HTTP address; write it like http://127.0.0.1:9742');
}

const file = (help: string) => optional({ argument: 'FILE', help, default: 'none', parse: path });

export const URL_SETTINGS = {
  url: optional({
    argument: 'URL',
    help: "Use the exporter that runs there, and open no counter. Its password goes in the URL, or in HWC_EXPORTER_PASSWORD with the user's name in the URL.",
    default: 'none',
    parse: parseUrl,
  }),
  'url.ca-file': file("The certificates to trust for --url, in place of the system's."),
  'url.cert-file': file('A client certificate for --url.'),
  'url.key-file': file("That certificate's key."),
  'url.server-name': optional({
    argument: 'NAME',
    help: "The name in the exporter's certificate, if it is not the URL's host, as behind a port-forward.",
    default: 'none',
    parse: (text) => text,
  }),
};

export type UrlSettings = ValuesOf<typeof URL_SETTINGS> & { readonly url: URL };
