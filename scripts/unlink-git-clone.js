// Makes "npm install --global git+…" work without --install-links.
// npm prepares its temporary clone with a second "npm install", which inherits --global and so links the clone
// into the global folder. The first npm then unpacks the package through that link, and deletes the clone.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
const here = process.cwd();
// A link to any other folder is one that the user asked for, as with "npm link".
if (prefix && name && /\/_cacache\/tmp\/git-clone[^/]*$/.test(here)) {
  const installed = join(prefix, 'lib/node_modules', name);
  if (existsSync(installed) && lstatSync(installed).isSymbolicLink() && realpathSync(installed) === here) {
    unlinkSync(installed);
    mkdirSync(installed);
  }
}
