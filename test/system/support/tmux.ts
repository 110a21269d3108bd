import { onTestFinished, vi } from 'vitest';
import { run } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';

const PATIENCE = { timeout: 30_000, interval: 40 };

/** A terminal with a shell in `cwd`, on a tmux server that is the current test's own. */
export async function openTerminal(cwd: string, { columns = 80, lines = 24 } = {}) {
  const socket = `${temporaryTree()}/socket`;
  async function tmux(...args: string[]) {
    const { status, stdout, stderr } = await run(['tmux', '-u', '-f', '/dev/null', '-S', socket, ...args]);
    if (status !== 0) throw new Error(`tmux ${args.join(' ')}: ${stderr}`);
    return stdout;
  }
  const shell = [
    'env',
    '-u',
    'NO_COLOR',
    '-u',
    'TIPTOP',
    'LC_ALL=C.UTF-8',
    'HISTFILE=',
    'PS1=ready>',
    'bash',
    '--norc',
    '--noediting',
  ];
  const server = await tmux(
    'new-session',
    '-dP',
    '-F',
    '#{pid}',
    '-x',
    `${columns}`,
    '-y',
    `${lines}`,
    '-c',
    cwd,
    ...shell,
  );
  onTestFinished(() => void process.kill(Number(server), 'SIGTERM'));

  const screen = (...flags: string[]) => tmux('capture-pane', '-p', ...flags);
  async function waitFor(pattern: RegExp, isPresent = true) {
    return vi.waitFor(async () => {
      const text = await screen();
      if (pattern.test(text) === isPresent) return text;
      throw new Error(`${pattern} is ${isPresent ? 'not' : 'still'} on the screen:\n${text}`);
    }, PATIENCE);
  }
  await waitFor(/ready>/);
  return {
    tmux,
    screen,
    waitFor,
    /** By tmux's names for them. */
    press: (...keys: string[]) => tmux('send-keys', ...keys),
    /** Types the text, then Enter. */
    enter: (text: string) => tmux('send-keys', '-l', '--', `${text}\r`),
    /** The value of a tmux format, such as `#{alternate_on}`. */
    ask: async (format: string) => (await tmux('display-message', '-p', format)).trim(),
  };
}
