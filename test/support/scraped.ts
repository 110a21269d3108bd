import { ExporterStats } from '../../src/export/exporter-stats.js';
import { Scraper } from '../../src/export/prometheus/scraper.js';

/** The whole body of one scrape. */
export async function scrapedBytes(scraper: Scraper, format?): Promise<Buffer> {
  const chunks = [];
  for await (const chunk of await scraper.scrape(format)) chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks);
}

export const scrapeOf = (snapshot, format?) =>
  scrapedBytes(new Scraper(async () => snapshot, new ExporterStats()), format);
