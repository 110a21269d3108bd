import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import { SCOPES, type Scope } from '../../series/scopes/index.js';
import { familiesOf } from '../families.js';
import { plainMetricsOf } from '../own-metrics.js';
import type { ExporterStats } from '../stats.js';
import { type FamilyText, familyText, plainText } from './family-text.js';
import type { Format } from './formats.js';

/** Makes the body of /metrics. Scrapes that share a snapshot share its text. */
export class Scraper {
  private readonly texts = new WeakMap<ScopeTable, Partial<Record<Format, Promise<FamilyText>>>>();

  constructor(
    private readonly read: () => Promise<Snapshot>,
    private readonly stats: ExporterStats,
  ) {}

  async scrape(format: Format = 'text', scopes: readonly Scope[] = SCOPES): Promise<Buffer[]> {
    const stats = this.stats;
    stats.scrapes++;
    try {
      const snapshot = await this.read();
      const startMs = performance.now();
      const body: Buffer[] = [];
      const samplesByScope = new Map<Scope, number>();
      for (const table of snapshot.tables.filter(({ scope }) => scopes.includes(scope))) {
        const { chunks, samples } = await this.textOf(snapshot, table, format);
        body.push(...chunks);
        samplesByScope.set(table.scope, samples);
      }
      const renderSeconds = Math.round((performance.now() - startMs) * 1e3) / 1e6;
      const leftOut = SCOPES.filter((scope) => !scopes.includes(scope));
      const plain = plainMetricsOf({ snapshot, stats, samplesByScope, renderSeconds }).filter(
        ({ name }) => !leftOut.some((scope) => name.startsWith(`hwc_${scope}_`)),
      );
      return [...body, Buffer.from(plainText(plain, format))];
    } catch (error) {
      stats.failedScrapes++;
      throw error;
    }
  }

  private textOf(snapshot: Snapshot, table: ScopeTable, format: Format): Promise<FamilyText> {
    const texts = this.texts.get(table) ?? {};
    this.texts.set(table, texts);
    texts[format] ??= familyText(familiesOf(snapshot, [table]), format);
    return texts[format];
  }
}
