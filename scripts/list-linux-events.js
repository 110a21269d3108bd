// Rewrites the list of files that `download-events` asks for, from the pmu-events folder of a release of Linux.
// Usage: node scripts/list-linux-events.js PMU_EVENTS_DIR RELEASE && npm run format
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const WITHOUT_EVENTS = ['counter', 'metricgroups'];

const [directory, release] = process.argv.slice(2);
if (!directory || !release) {
  console.error('usage: node scripts/list-linux-events.js PMU_EVENTS_DIR RELEASE');
  process.exit(2);
}

const folders = ['arm64', 'x86'].flatMap((arch) => {
  const map = readFileSync(join(directory, 'arch', arch, 'mapfile.csv'), 'utf8');
  return [arch, ...Array.from(map.matchAll(/^[^#].*,(.*),core$/gm), ([, name]) => `${arch}/${name}`)];
});
const rows = [...new Set(folders)].sort().flatMap((folder) => {
  const names = readdirSync(join(directory, 'arch', folder))
    .flatMap((file) => /^(.*)\.json$/.exec(file)?.[1] ?? [])
    .filter((name) => !WITHOUT_EVENTS.includes(name));
  return names.length > 0 ? `  '${folder}': '${names.sort().join(' ')}',\n` : [];
});

writeFileSync(
  new URL('../src/events/vendor/download/linux-files.ts', import.meta.url),
  `// Written by scripts/list-linux-events.js. Linux's map files name folders, which a plain file server cannot list.

export const LINUX_RELEASE = '${release}';

/** The JSON files of each folder below \`arch\`. */
export const LINUX_FILES: Readonly<Record<string, string>> = {
${rows.join('')}};
`,
);
