#!/bin/sh
':' /* 2>/dev/null
# This file is a shell script down to `exec`, and JavaScript after it. Node resets signals, raises the
# descriptor limit and closes descriptors on exec before any script runs. A command that stat, top or why starts
# must not see that, so the shell first notes them for src/engine/kernel/inherited-state.ts.
case "${0##*[/]} $1" in
*" stat" | *" top" | *" why" | *"tiptop "*)
  # The caller may have exported any name, so these lines assign only to names with our prefix.
  # The last two patterns find variables that the shell drops, such as bash's exported functions, or resets.
  { HWC_EXPORTER_INHERITED=";$(LC_ALL=C exec grep -Ehoz -e 'Sig[BI]..:.[0-9a-f]*' -e 'open files *[0-9]*' \
    -e '^[^=]*[^[:alnum:]_=][^=]*=' -e '^(IFS|LINENO|OPTIND|PPID|PS[124])=' \
    /proc/self/status /proc/self/limits /proc/$$/environ)"; } 2>/dev/null
  case $HWC_EXPORTER_INHERITED in *=*)
    HWC_EXPORTER_INHERITED="$HWC_EXPORTER_INHERITED;$(LC_ALL=C grep -Eaz -e '^[^=]*[^[:alnum:]_=][^=]*=' \
      -e '^(IFS|LINENO|OPTIND|PPID|PS[124])=' /proc/$$/environ | base64)"
    ;;
  esac
  for HWC_EXPORTER_FD in /proc/$$/fd/*; do
    [ -e "$HWC_EXPORTER_FD" ] && ! [ "$HWC_EXPORTER_FD" -ef "$0" ] &&
      HWC_EXPORTER_INHERITED="${HWC_EXPORTER_FD##*[/]} $HWC_EXPORTER_INHERITED"
  done
  export HWC_EXPORTER_INHERITED
  ;;
esac
# Each further thread of V8's keeps 2 MB that its compiler once used.
exec node --v8-pool-size=1 "$0" "$@"
*/ && start();

/** From V8's cache of its compiled code, if the build left one for this very Node. */
function loadStatBundle() {
  const { existsSync, readFileSync } = require('node:fs');
  const folder = `${__dirname}/../dist/bundle`;
  const filename = `${folder}/stat.script`;
  const cacheFile = `${filename}.${process.version}-${process.arch}.cache`;
  const cachedData = existsSync(cacheFile) ? readFileSync(cacheFile) : undefined;
  const script = new (require('node:vm').Script)(readFileSync(filename, 'utf8'), { filename, cachedData });
  // For the build, which makes the cache.
  module.exports = { script, cacheFile };
  const bundle = {};
  script.runInThisContext()(bundle, require, filename, folder);
  return bundle.exports;
}

function start() {
  const [, calledAs, ...words] = process.argv;
  const [command, ...args] = words.length === 0 || words[0].startsWith('-') ? ['serve', ...words] : words;
  const runInFull = () => import('../dist/bundle/main.js');
  if (calledAs.endsWith('tiptop')) runInFull();
  else if (command === 'stat') loadStatBundle().start(args, runInFull);
  else if (command === 'serve') require('../dist/bundle/serve.cjs').start(args);
  else runInFull();
}
