import { test } from 'vitest';
import { SERVE_FLAGS } from '../../src/config/schema.js';
import { expectGeneratedParts, markdownTable } from '../support/docs.js';

test('docs/configuration.md lists the settings of the schema', async () => {
  const rows = Object.entries(SERVE_FLAGS).map(([key, setting]) => [
    `\`--${key} ${setting.implied ? `[${setting.argument}]` : setting.argument}\`${setting.repeats ? ' (repeats)' : ''}`,
    /^none$| /.test(setting.default) ? setting.default : `\`${setting.default}\``,
    setting.help,
  ]);
  await expectGeneratedParts('configuration.md', {
    settings: markdownTable(['Flag', 'Default', 'Meaning'], rows),
  });
});
