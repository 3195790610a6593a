// The text that nothing in lexmill was tuned on, and the packages of Debian 12 that it comes from.
// Use it to report, and never to choose between two designs: it would then be tuning text like the rest.

import { join } from 'node:path'
import { ROOT } from '../workspace'
import { plainText } from './roff'

export interface Source {
  /** As `apt-get download` takes them. */
  packages: string[]
  /** Matches the paths of the files that are read. */
  files: RegExp
  clean?(text: string): string
}

const MANUAL = /\/man\d\/.*\.gz$|reference.*\.txt\.gz$/
const TRANSLATED = ['de', 'es', 'fr', 'ru', 'uk'].map((language) => `manpages-${language}=4.18.1-1`)

/** Many pages are only partly translated. */
function chineseLines(text: string): string {
  return text.replace(/^\P{Script=Han}*?\n/gmu, '')
}

export const SOURCES: Record<string, Source> = {
  manuals: {
    packages: [
      'manpages=6.03-2',
      'manpages-dev=6.03-2',
      'tcl8.6-doc=8.6.13+dfsg-2',
      'tk8.6-doc=8.6.13-2',
      'debian-reference-en=2.100',
    ],
    files: MANUAL,
    clean: plainText,
  },
  go: { packages: ['golang-1.19-src=1.19.8-2'], files: /\/src\/(?!cmd\/)(?!.*\/(?:testdata\/|z\w+\.go)).*\.go$/ },
  rust: { packages: ['rust-src=1.63.0+dfsg1-2'], files: /\/(?:compiler|library\/(?:std|core|alloc))\/.*\.rs$/ },
  'c-headers': {
    packages: ['libc6-dev-amd64-cross=2.36-8cross1', 'linux-libc-dev-amd64-cross=6.1.4-1cross1'],
    files: /\.h$/,
  },
  json: { packages: ['python3-botocore=1.29.27+repack-1'], files: /\.json$/ },
  logs: {
    packages: ['gcc-12-test-results:amd64=12.2.0-14+deb12u1', 'fail2ban=1.0.2-2'],
    files: /\.log\.xz$|\/tests\/files\/logs\//,
  },
  'multilingual-manuals': {
    packages: [...TRANSLATED, 'manpages-pl=1:4.18.1-1', 'manpages-ja=0.5.0.0.20221215+dfsg-1'],
    files: MANUAL,
    clean: plainText,
  },
  'chinese-manuals': {
    packages: ['manpages-zh=1.6.4.0-1', 'debian-reference-zh-cn=2.100'],
    files: MANUAL,
    clean: (text) => chineseLines(plainText(text)),
  },
}

export const UNTUNED = join(ROOT, 'target', 'untuned')

export const untunedPath = (name: string): string => join(UNTUNED, `${name}.txt`)
