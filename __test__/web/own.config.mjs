export default {
  files: ['__test__/web/*.test.ts'],
  extensions: { ts: 'commonjs' },
  require: ['tsx/cjs'],
  workerThreads: false,
  timeout: '5m',
}
