// What scripts/web/build.ts makes of the files that the entry points import.

declare module '*.gz' {
  const base64: string
  export default base64
}

declare module '*.wasm' {
  const compiled: WebAssembly.Module
  export default compiled
}
