import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadServing } from '../../../src/cli/serving.js';
import { loadMeasuring } from '../../../src/cli/set-up.js';
import { FileWatch } from '../../../src/config/file-watch.js';
import { createOutputs } from '../../../src/export/outputs.js';
import { renderNotices } from '../../../src/export/status/page.js';
import { failedReload } from '../../../src/export/status/reload-state.js';
import { givenByFlag } from '../../../src/support/setting.js';
import { temporaryTree } from '../../support/tree.js';

const WEB = 'web.config.file: other';
const SCREENS = 'screens.file: other';

test.for([
  ['interval: 1s\nretention: secret', '', ['config:2: retention']],
  ['intervall: secret\nsecret: 1', '', ['config:1: intervall', 'config:2']],
  ['\nscope: [secret', '', ['config:2']],
  ['otlp: secret', '', ['config:1: otlp']],
  ['event:\n  - cs\n  - secret', '', ['config:3: event']],
  ['group.rules:\n  - name: a\n    comm: (secret', '', ['config:3: group.rules[0].comm']],
  [WEB, 'basic_auth_users:\n  secret: secret', ['other:2: basic_auth_users']],
  [WEB, 'tls_server_config:\n  cert_file: secret', ['other:2: tls_server_config.cert_file']],
  [WEB, '\nsecret: 1', ['other:2']],
  ['web.config.file: absent', '', ['absent']],
  [
    SCREENS,
    'screens:\n  - name: a\n    columns:\n      - { header: A, expr: secret }',
    ['other:4: screens[0].columns[0]'],
  ],
  [SCREENS, '<tiptop>\n<secret></tiptop>', ['other:2']],
])(
  'the status gives the places of the mistakes in %j and %j, and no value',
  async ([config, other, places]) => {
    const root = temporaryTree({ config, other });
    const flags = new Map([['config.file', [givenByFlag('config.file', join(root, 'config'))]]]);
    const error = await loadMeasuring(flags)
      .then((measuring) => loadServing(measuring, createOutputs(), new FileWatch()))
      .catch((thrown) => thrown);
    const page = renderNotices({ reload: failedReload(error), outputs: [] });
    const shown = Array.from(page.matchAll(/<code>(.*?)<\/code>/g), ([, place]) => place);
    expect(shown).toEqual(places.map((place) => `${root}/${place}`));
    expect(page).not.toContain('secret');
  },
);
