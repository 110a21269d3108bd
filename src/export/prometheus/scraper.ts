import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import { SCOPES, type Scope } from '../../series/scopes/index.js';
import type { ExporterStats } from '../exporter-stats.js';
import { familiesOf } from '../families.js';
import { familyText, plainText } from './family-text.js';
import type { EncodedFamilies, Format } from './formats.js';
import { familyProtobuf, plainProtobuf } from './protobuf.js';

/** Makes the body of /metrics. Scrapes that share a snapshot share its encoding. */
export class Scraper {
  private readonly encodings = new WeakMap<ScopeTable, Partial<Record<Format, Promise<EncodedFamilies>>>>();

  constructor(
    private readonly read: () => Promise<Snapshot>,
    private readonly stats: ExporterStats,
  ) {}

  async scrape(format: Format = 'text', scopes: readonly Scope[] = SCOPES): Promise<Buffer[]> {
    const stats = this.stats;
    stats.scrapes++;
    const endTimer = stats.scrapeSeconds.startTimer();
    try {
      const snapshot = await this.read();
      const startMs = performance.now();
      const body: Buffer[] = [];
      const samplesByScope = new Map<Scope, number>();
      for (const table of snapshot.tables.filter(({ scope }) => scopes.includes(scope))) {
        const { chunks, samples } = await this.encodingOf(snapshot, table, format);
        body.push(...chunks);
        samplesByScope.set(table.scope, samples);
      }
      const renderSeconds = Math.round((performance.now() - startMs) * 1e3) / 1e6;
      const leftOut = SCOPES.filter((scope) => !scopes.includes(scope));
      const plain = (await stats.plainMetrics({ snapshot, samplesByScope, renderSeconds })).filter(
        ({ name }) => !leftOut.some((scope) => name.startsWith(`hwc_${scope}_`)),
      );
      return body.concat(
        format === 'protobuf' ? plainProtobuf(plain) : Buffer.from(plainText(plain, format)),
      );
    } catch (error) {
      stats.failedScrapes++;
      throw error;
    } finally {
      endTimer();
    }
  }

  private encodingOf(snapshot: Snapshot, table: ScopeTable, format: Format): Promise<EncodedFamilies> {
    const encodings = this.encodings.get(table) ?? {};
    this.encodings.set(table, encodings);
    const families = familiesOf(snapshot, [table]);
    encodings[format] ??= format === 'protobuf' ? familyProtobuf(families) : familyText(families, format);
    return encodings[format];
  }
}
