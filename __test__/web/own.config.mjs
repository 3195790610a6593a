export default {
  files: ['__test__/web/*.test.ts'],
  extensions: { ts: 'commonjs' },
  require: ['tsx/cjs'],
  // A load keeps the thread, and with it the servers of any other test in that file.
  serial: true,
  workerThreads: false,
  timeout: '5m',
}
