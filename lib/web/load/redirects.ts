// Follows the redirects of a request that has a token, so that the token stays with the origin that it was given for.
// A hub sends large files on to a store, and workerd with a compatibility date before 2025-09-01 would send it along.

import { TokenizerError } from '../../core/errors.js'

const REDIRECTS = [301, 302, 303, 307, 308]
/** The Fetch standard's limit. */
const MOST_REDIRECTS = 20

/** A browser hides where a redirect leads, and drops the header by itself. One request is spent on finding that out. */
let hidesRedirects = false

export async function fetchWithToken(first: URL, token: string, signal: AbortSignal): Promise<Response> {
  const headers = { authorization: `Bearer ${token}` }
  let url = first
  for (let count = 0; count <= MOST_REDIRECTS; count++) {
    if (url.origin !== first.origin) return fetch(url, { signal })
    if (hidesRedirects) return fetch(url, { headers, signal })
    const response = await fetch(url, { headers, signal, redirect: 'manual' })
    if (response.type === 'opaqueredirect') {
      hidesRedirects = true
      continue
    }
    const location = response.headers.get('location')
    if (location === null || !REDIRECTS.includes(response.status)) return response
    response.body?.cancel().catch(() => {})
    url = new URL(location, url)
    // Some runtimes would fetch a file of this machine's.
    if (!/^https?:$/.test(url.protocol)) throw badRedirect(first, `to a ${url.protocol} URL`)
  }
  throw badRedirect(first, `more than ${MOST_REDIRECTS} times`)
}

function badRedirect({ origin, pathname }: URL, how: string): TokenizerError {
  return new TokenizerError('ERR_FILE', `cannot read ${origin}${pathname}: the server redirects ${how}: check the URL`)
}
