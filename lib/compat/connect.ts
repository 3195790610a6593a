// The one place where these drop-ins meet a runtime. The web build puts lib/web/drop-in-host.ts in its place.

export { DROP_IN_HOST } from '../node/drop-in-host.js'
