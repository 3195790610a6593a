// What scripts/web/build.ts makes of the files that the entry points import.

declare module '*.gz' {
  const text: string
  export default text
}

declare module '*.wasm.txt' {
  const text: string
  export default text
}

declare module '*.wasm' {
  const compiled: WebAssembly.Module
  export default compiled
}

declare module '*.wasm?module' {
  const compiled: WebAssembly.Module
  export default compiled
}
