// The core loads modules on first use, which Node and every bundler can do. It has nothing else of CommonJS.

declare function require(path: `./${string}` | `../${string}`): never
