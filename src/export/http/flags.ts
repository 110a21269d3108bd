import { duration, path, wholeNumber } from '../../support/parsers.js';
import { defaultOf, type Given, optional, repeated, single, toggle } from '../../support/setting.js';
import { type ListenAddress, parseListenAddress, withAddress } from './listen-address.js';

const ADDRESSES = repeated({
  argument: 'ADDRESS',
  help: 'Where to serve metrics. :9742 is every address; port 0 takes a free port; none only pushes OTLP.',
  default: '127.0.0.1:9742',
  parse: (text) => (text === 'none' ? undefined : parseListenAddress(text)),
});

export const WEB_SETTINGS = {
  'web.listen-address': {
    ...ADDRESSES,
    read: (given: readonly Given[]): ListenAddress[] =>
      ADDRESSES.read(given.length > 0 ? given : [defaultOf(ADDRESSES)])
        .map(({ value }) => value)
        .reduce<ListenAddress[]>(withAddress, []),
  },
  'web.systemd-socket': toggle('Serve on the sockets that systemd passes, in place of web.listen-address.'),
  'web.config.file': optional({
    argument: 'FILE',
    help: 'TLS, client certificates, passwords and headers, in the format of the Prometheus exporter-toolkit.',
    default: 'none',
    parse: path,
  }),
  history: single({
    argument: 'DURATION',
    help: 'How far back the web view and why --since can look, up to 1d. It takes at most 5 MB, and its windows get longer if they do not fit.',
    default: '15m',
    parse: duration('0', '1d'),
  }),
  'web.max-requests': single({
    argument: 'N',
    help: 'How many requests for data are answered at once; more get status 503.',
    default: '40',
    parse: wholeNumber(1, 10_000),
  }),
  'web.max-connections': single({
    argument: 'N',
    help: 'How many connections stay open; one more closes the one that has been idle longest.',
    default: '64',
    parse: wholeNumber(1, 10_000),
  }),
};
