// A small Hugging Face hub on 127.0.0.1, with its file storage on a second origin.

import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'

const hash = (algorithm, data) => createHash(algorithm).update(data).digest('hex')
export const gitHash = (bytes) => hash('sha1', Buffer.concat([Buffer.from(`blob ${bytes.length}\0`), bytes]))

function send(response, status, body = '', headers = {}) {
  const bytes = Buffer.from(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body))
  response.writeHead(status, { 'content-length': bytes.length, ...headers }).end(bytes)
}

const refuse = (response, status, code) => send(response, status, { error: code }, { 'x-error-code': code })

/**
 * Files of `lfsFrom` bytes or more live in the storage. A `mirror` serves only /resolve, with bare 404s.
 * A test may set `intercept(request, response)`, and return true from it to answer in the hub's place.
 */
export async function startHub({ mirror = false, lfsFrom = 1 << 20, token = 'hf_right' } = {}) {
  const [repos, objects, servers] = [new Map(), new Map(), []]
  let commits = 0
  const hub = {
    repos,
    token,
    url: '',
    requests: [],
    intercept: undefined,
    /** Adds files to a branch, and gives the commit's hash. */
    commit(name, files, { branch = 'main', message = '', ...settings } = {}) {
      if (!repos.has(name)) repos.set(name, { refs: new Map(), commits: new Map(), ...settings })
      const repo = repos.get(name)
      const added = Object.entries(files).map(([path, content]) => [path, Buffer.from(content)])
      const id = hash('sha1', `commit ${++commits}`)
      repo.commits.set(id, { message, files: new Map([...(hub.head(name, branch)?.files ?? []), ...added]) })
      repo.refs.set(branch, id)
      return id
    },
    head: (name, branch = 'main') => repos.get(name).commits.get(repos.get(name).refs.get(branch)),
    /** The paths of the files that the hub was asked to send. */
    downloads: () =>
      hub.requests
        .filter(({ method, path }) => method === 'GET' && path.includes('/resolve/'))
        .map(({ path }) => path.replace(/.*\/resolve\/[^/]+\//, ''))
        .sort(),
    close() {
      for (const server of servers) server.close().closeAllConnections()
    },
  }

  async function listen(side, handle) {
    const server = createServer(async (request, response) => {
      const { method, headers } = request
      const path = request.url.split('?')[0]
      hub.requests.push({ side, method, path, authorization: headers.authorization })
      const body = await buffer(request).catch(() => undefined)
      if (body && !(await hub.intercept?.(request, response))) handle({ method, path, headers, body }, response)
    })
    servers.push(server.listen(0, '127.0.0.1'))
    await once(server, 'listening')
    return `http://127.0.0.1:${server.address().port}`
  }

  const storage = await listen('storage', ({ method, path, body }, response) => {
    if (method === 'PUT') objects.set(path.slice(1), body)
    send(response, method === 'HEAD' ? 403 : 200, method === 'GET' ? objects.get(path.slice(1)) : '')
  })

  function resolve(response, id, bytes) {
    if (bytes === undefined) return mirror ? send(response, 404) : refuse(response, 404, 'EntryNotFound')
    if (bytes.length < lfsFrom) return send(response, 200, bytes, { etag: `"${gitHash(bytes)}"`, 'x-repo-commit': id })
    const oid = hash('sha256', bytes)
    objects.set(oid, bytes)
    const linked = { 'x-repo-commit': id, 'x-linked-etag': `"${oid}"`, 'x-linked-size': bytes.length }
    send(response, 302, '', { location: `${storage}/${oid}`, ...linked })
  }

  function tree(response, files, folder) {
    const prefix = folder && `${folder}/`
    const inside = [...files.keys()].filter((path) => path.startsWith(prefix))
    const paths = new Set(inside.map((path) => prefix + path.slice(prefix.length).split('/')[0]))
    if (folder && paths.size === 0) return refuse(response, 404, 'EntryNotFound')
    send(
      response,
      200,
      Array.from(paths, (path) => ({ path, type: files.has(path) ? 'file' : 'directory' })),
    )
  }

  function commit(response, name, branch, body) {
    const [header, ...lines] = String(body)
      .split('\n')
      .map((line) => JSON.parse(line).value)
    const files = lines.map(({ path, oid, content }) => [path, oid ? objects.get(oid) : Buffer.from(content, 'base64')])
    send(response, 200, { commitOid: hub.commit(name, Object.fromEntries(files), { branch, message: header.summary }) })
  }

  hub.url = await listen('hub', ({ method, path, headers, body }, response) => {
    if (mirror && !path.includes('/resolve/')) return send(response, 404)
    const isOwner = headers.authorization === `Bearer ${token}`
    if (!isOwner && (method === 'POST' || headers.authorization)) {
      return send(response, 401, '', { 'x-error-message': `Invalid credentials: ${headers.authorization}` })
    }
    if (path === '/api/repos/create') {
      const { organization, name, visibility } = JSON.parse(body)
      if (repos.has(`${organization}/${name}`)) return send(response, 409)
      hub.commit(`${organization}/${name}`, {}, { private: visibility === 'private' })
      return send(response, 200, {})
    }

    const route =
      /^(?:\/api\/models)?\/(.+?)(?:(?:\.git)?\/(resolve|tree|preupload|commit|branch|info)\/([^/]+)\/?(.*))?$/
    const [name, action, revision, rest] = route
      .exec(path)
      .slice(1)
      .map((part = '') => decodeURIComponent(part))
    const repo = repos.get(name)
    if (!repo || (repo.private && !isOwner)) {
      return mirror ? send(response, 404) : refuse(response, isOwner ? 404 : 401, 'RepoNotFound')
    }
    if (action === '') return send(response, 200, { id: name })
    if (action === 'branch') {
      repo.refs.set(revision, repo.refs.get('main'))
      return send(response, 200)
    }
    if (action === 'info') {
      const withUpload = (object) => ({ ...object, actions: { upload: { href: `${storage}/${object.oid}` } } })
      return send(response, 200, { transfer: 'basic', objects: JSON.parse(body).objects.map(withUpload) })
    }

    const id = repo.refs.get(revision) ?? revision
    const files = repo.commits.get(id)?.files
    if (!files) return refuse(response, 404, 'RevisionNotFound')
    if (action === 'tree') return tree(response, files, rest)
    if (action === 'commit') return commit(response, name, revision, body)
    if (action === 'preupload') {
      const withMode = ({ path, size }) => ({ path, uploadMode: size < lfsFrom ? 'regular' : 'lfs' })
      return send(response, 200, { files: JSON.parse(body).files.map(withMode) })
    }
    return repo.gated && !isOwner ? refuse(response, 401, 'GatedRepo') : resolve(response, id, files.get(rest))
  })
  return hub
}
