// `npm start`: gets the package ready, then runs the command line, or with no arguments a short demonstration.

import './ready.mjs'

// npm runs scripts in the package's folder, but the user's paths are relative to their own.
process.chdir(process.env.INIT_CWD ?? '.')
await import(new URL(process.argv.length > 2 ? '../dist/cli/main.js' : '../dist/cli/demo.js', import.meta.url).href)
