// `tiktoken/init`.

export * from '../tiktoken.js'

/** There is no WebAssembly to start, so the callback is never called. */
export async function init(_instantiate?: (imports: never) => unknown): Promise<void> {}
