// Stops "npm install --global git+…" unless it has --install-links, without which it would leave a broken command.
// npm prepares its temporary clone with a second "npm install", which inherits --global and so puts a link to the
// clone in the package's place. That deletes what the first npm has unpacked there, and the clone is deleted later.
// With the flag it puts a copy there, while the first npm may still be unpacking our dependencies into that folder.
// So package.json bundles one small dependency, because npm unpacks a package with a bundle before any other.
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';

const { npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
const here = process.cwd();
// A link to any other folder is one that the user asked for, as with "npm link".
if (prefix && name && /\/_cacache\/tmp\/git-clone[^/]*$/.test(here)) {
  const installed = join(prefix, 'lib/node_modules', name);
  if (existsSync(installed) && realpathSync(installed) === here) {
    console.error(
      'hwc-exporter: to install globally from a git URL, npm needs --install-links; add that flag',
    );
    process.exit(1);
  }
}
