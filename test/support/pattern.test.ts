import { expect, test } from 'vitest';
import { matchText } from '../../src/support/linear-pattern.js';
import { pattern } from '../../src/support/pattern.js';

const rows = (table: string) =>
  table
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/ {2,}/));
const found = (source: string, text: string) => matchText(pattern(source), text)?.[0] ?? '-';

// A pattern, a text, and what Go's regexp.FindString gives.
test.each(
  rows(String.raw`
    \Anginx             nginx Anginx    nginx
    \Anginx             Anginx          -
    d\z                 dz sshd         d
    \Qa.b\E+            axb a.bb        a.bb
    \Q[x                a[x             [x
    [[:alpha:]]+        12ab:]          ab
    [^[:digit:]-]+      1-ab2           ab
    [[:^alpha:]]        a1              1
    \pL+                1é2pL           é
    \PL                 aPL1            1
    \p{Greek}+          abγδ            γδ
    [\p{Lu}x]+          pAx             Ax
    \x{41}              xA              A
    \x{1F600}.          😀😀            😀😀
    []a]+               b]a             ]a
    \[([^]]+)\]         a[bc]d          [bc]
    [^][]+              [ab]            ab
    a(?i)b              AB aB           aB
    (?i:a)b             AB Ab           Ab
    (?U)a+              aaa             a
    (?i)\Aab            AB              AB
    (?P<name>a)b        ab              ab`),
)("Go's %s finds in %s what it does there", (source, text, expected) => {
  expect(found(source, text)).toBe(expected);
});

test.each(
  rows(String.raw`
    \\A
    \\z[\\a]
    [^]*x
    [^]+[ab]
    \[[^]*\]
    a\[]
    [a[]b
    ^(?!kworker)\w+
    (?<app>\w+) \k<app>
    \path`),
)("%s keeps JavaScript's meaning", (source) => expect(pattern(source)).toEqual(new RegExp(source)));

test.each(
  rows(String.raw`
    \A(?!kworker)       write ^
    (?<=a)b\z           write $
    (?=a)[[:alpha:]]    write ranges
    \p{Klingon}         Go would refuse it
    (?P<a>b)(?=c)       write (?<name>…)
    [:alpha:]+          write [[:alpha:]]`),
)('%s is refused: %s', (source, remedy) => expect(() => pattern(source)).toThrow(remedy));
