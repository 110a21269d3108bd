// A service that serves its own counters beside its other metrics. See docs/library.md.
import { createServer } from 'node:http';
import { collectHwcMetrics } from 'hwc-exporter/prom-client';
import { register } from 'prom-client';

collectHwcMetrics({ register });

const server = createServer(async (_request, response) => {
  response.setHeader('Content-Type', register.contentType);
  response.end(await register.metrics());
});
server.listen(Number(process.env.PORT ?? 9464), '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}/metrics`);
});
