import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Snapshot } from '../../sampler/snapshot.js';
import { SCOPES, type Scope } from '../../series/scopes/index.js';
import type { ExporterStats } from '../exporter-stats.js';
import { familiesOf } from '../families.js';
import { plainText, textEncoder } from './family-text.js';
import { BLOCK_ROWS, type Format } from './formats.js';
import { familyProtobuf, plainProtobuf } from './protobuf.js';

/** Makes the body of /metrics no faster than it is taken, so that a large one is never whole in memory. */
export class Scraper {
  constructor(
    private readonly read: () => Promise<Snapshot>,
    private readonly stats: ExporterStats,
  ) {}

  /** Resolves once the counters are read. Each chunk is valid only until the next is asked for. */
  async scrape(format: Format = 'text', scopes: readonly Scope[] = SCOPES): Promise<AsyncIterable<Buffer>> {
    const startMs = performance.now();
    this.stats.scrapes++;
    try {
      const snapshot = await this.read();
      return this.encode(snapshot, format, scopes, performance.now() - startMs);
    } catch (error) {
      this.stats.failedScrapes++;
      this.stats.scrapeSeconds.observe((performance.now() - startMs) / 1000);
      throw error;
    }
  }

  private async *encode(
    snapshot: Snapshot,
    format: Format,
    scopes: readonly Scope[],
    readMs: number,
  ): AsyncGenerator<Buffer> {
    const { stats } = this;
    const tables = snapshot.tables.filter(({ scope }) => scopes.includes(scope));
    const samplesByScope = new Map(tables.map(({ scope }) => [scope, 0]));
    // The time that the client takes is left out.
    let renderMs = 0;
    let resumedMs = performance.now();
    try {
      const chunksOf = format === 'protobuf' ? familyProtobuf : textEncoder(format);
      for (const family of familiesOf(snapshot, tables)) {
        samplesByScope.set(family.scope, (samplesByScope.get(family.scope) ?? 0) + family.samples);
        for (const chunk of chunksOf(family)) {
          renderMs += performance.now() - resumedMs;
          yield chunk;
          // A large scrape must hold up nothing else.
          if (family.samples >= BLOCK_ROWS) await nextTurn();
          resumedMs = performance.now();
        }
      }
      const renderSeconds = Math.round(renderMs * 1e3) / 1e6;
      const leftOut = SCOPES.filter((scope) => !scopes.includes(scope));
      const plain = (await stats.plainMetrics({ snapshot, samplesByScope, renderSeconds })).filter(
        ({ name }) => !leftOut.some((scope) => name.startsWith(`hwc_${scope}_`)),
      );
      const end =
        format === 'protobuf' ? Buffer.concat(plainProtobuf(plain)) : Buffer.from(plainText(plain, format));
      renderMs += performance.now() - resumedMs;
      yield end;
    } catch (error) {
      stats.failedScrapes++;
      throw error;
    } finally {
      stats.scrapeSeconds.observe((readMs + renderMs) / 1000);
    }
  }
}
