// Only worker threads load lexmill, as under Vitest or Piscina. When one exits, the pool's threads are still there, so
// the library must not be unloaded. Run it in the package's folder, on a busy machine.

const { once } = require('node:events')
const { resolve } = require('node:path')
const { isMainThread, Worker } = require('node:worker_threads')

async function main() {
  for (let turn = 0; turn < 5; turn++) await once(new Worker(__filename), 'exit')
  setTimeout(() => console.log('passed'), 100)
}

if (isMainThread) {
  void main()
} else {
  const { Tokenizer } = require(resolve('dist/index.js'))
  Tokenizer.fromPretrained('gpt2').encodeBatchSync(Array(4000).fill('The tide turns at six, and the boats come in.'))
}
