// Lists the pods that its argument has, and holds each watch open. Prints its port.
const { tls, items } = JSON.parse(process.argv[1]);

const server = require('node:https').createServer(tls, (request, response) => {
  if (request.url.includes('watch=')) response.flushHeaders();
  else response.end(JSON.stringify({ kind: 'PodList', metadata: { resourceVersion: '1' }, items }));
});
server.listen(0, '127.0.0.1', () => process.stdout.write(`${server.address().port}\n`));
