// Cargo for another platform. Whatever the machine lacks is unpacked under target/tools, and nothing is installed.

import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'

import { type Command, output, pythonWith, refresh, ROOT, run, TOOLS } from '../tools'
import { GLIBC, MACOS, type Platform } from './table'

/** Debian 12's newest Rust, with the source of its standard library. */
const DEBIAN_RUST =
  `rustc-web cargo-web libstd-rust-web-dev libstd-rust-web-1.96 rust-web-src libllvm22 libz3-4 libedit2
  libgit2-1.5 libhttp-parser2.9 libmbedcrypto7 libmbedx509-1 libmbedtls14`.split(/\s+/)

/** Node's functions are found at run time. Debian's Rust asks for GCC's stack protector, and zig brings its own. */
const EMPTY_ARCHIVES = ['libnode.a', 'libssp.a', 'libssp_nonshared.a']

/** Each has its own, so that several can be built at once. */
export const targetFolder = (name: string): string => join(ROOT, 'target', 'cross', name)

export const zigPython = (): string => pythonWith(join(TOOLS, 'zig'), ['ziglang==0.14.1', 'cargo-zigbuild==0.24.1'])

export const hasLibrary = (target: string): boolean =>
  existsSync(output(['rustc', '--print', 'target-libdir', '--target', target]))

/** Where a library that is missing can be built. */
export const IS_DEBIAN =
  process.arch === 'x64' && existsSync('/etc/os-release') && /bookworm/.test(readFileSync('/etc/os-release', 'utf8'))

function rustWithSource(target: string, panic: string): NodeJS.ProcessEnv {
  if (!IS_DEBIAN) {
    throw new Error(`your Rust has no standard library for ${target}: run rustup target add ${target}`)
  }
  const folder = join(TOOLS, 'rust')
  refresh(folder, DEBIAN_RUST, () => {
    run(['apt-get', 'download', '-qq', ...DEBIAN_RUST], { cwd: folder })
    for (const name of readdirSync(folder)) {
      run(['dpkg', '-x', name, '.'], { cwd: folder })
      rmSync(join(folder, name))
    }
    // Debian's are links into packages of LLVM.
    const own = join(output(['rustc', '--print', 'target-libdir']), '..', 'bin')
    const theirs = join(folder, 'usr/lib/rustlib/x86_64-unknown-linux-gnu/bin')
    mkdirSync(theirs, { recursive: true })
    for (const name of ['rust-lld', 'rust-objcopy']) {
      rmSync(join(theirs, name), { force: true })
      symlinkSync(join(own, name), join(theirs, name))
    }
  })
  return {
    PATH: `${join(folder, 'usr/bin')}${delimiter}${process.env.PATH}`,
    RUSTC: join(folder, 'usr/bin/rustc'),
    LD_LIBRARY_PATH: ['usr/lib', 'usr/lib/x86_64-linux-gnu'].map((path) => join(folder, path)).join(delimiter),
    RUSTC_BOOTSTRAP: '1',
    CARGO_UNSTABLE_BUILD_STD: `std,${panic}`,
  }
}

/** Libraries that are asked for at link time, though nothing is taken from them. */
function standIns(): string {
  const folder = join(TOOLS, 'stand-ins')
  const stub = `--- !tapi-tbd
tbd-version: 4
targets: [ x86_64-macos, arm64-macos ]
install-name: /System/Library/Frameworks/CoreFoundation.framework/Versions/A/CoreFoundation
...
`
  return refresh(folder, [stub, ...EMPTY_ARCHIVES], () => {
    mkdirSync(join(folder, 'CoreFoundation.framework'))
    writeFileSync(join(folder, 'CoreFoundation.framework', 'CoreFoundation.tbd'), stub)
    writeFileSync(join(folder, 'libnode.dll'), '')
    for (const name of EMPTY_ARCHIVES) writeFileSync(join(folder, name), '!<arch>\n')
  })
}

/** The environment in which `cargo` builds for a target, in a folder of this name. */
export function rustFor(name: string, target: string, panic = 'panic_unwind'): NodeJS.ProcessEnv {
  return {
    ...(hasLibrary(target) ? { PATH: process.env.PATH } : rustWithSource(target, panic)),
    CARGO_TARGET_DIR: targetFolder(name),
    CARGO_INCREMENTAL: '0',
  }
}

/** Cargo's command, to which the caller adds arguments, and its environment. */
export function cargoFor(
  { name, os, libc, target }: Platform,
  command: 'build' | 'rustc',
): [Command, NodeJS.ProcessEnv] {
  const env: NodeJS.ProcessEnv = { ...rustFor(name, target), MACOSX_DEPLOYMENT_TARGET: MACOS }
  // This replaces any flags of the user's, such as target-cpu: the binary chooses its vector instructions as it runs.
  const flags = (...all: string[]): NodeJS.ProcessEnv => ({ ...env, CARGO_ENCODED_RUSTFLAGS: all.join('\x1f') })
  if (os === process.platform && os !== 'linux') {
    return [['cargo', command, '--target', target], os === 'win32' ? flags('-Ctarget-feature=+crt-static') : flags()]
  }
  const python = zigPython()
  Object.assign(env, {
    PATH: `${dirname(python)}${delimiter}${env.PATH}`,
    CARGO_ZIGBUILD_PYTHON_PATH: python,
    CARGO_ZIGBUILD_CACHE_DIR: join(TOOLS, 'zig-cache'),
    ZIG_GLOBAL_CACHE_DIR: join(TOOLS, 'zig-cache'),
    LIBNODE_PATH: standIns(),
  })
  return [
    ['cargo-zigbuild', command, '--target', libc === 'gnu' ? `${target}.${GLIBC}` : target],
    flags(
      ...(libc === 'musl' ? ['-Ctarget-feature=-crt-static'] : os === 'darwin' ? [`-Clink-arg=-F${standIns()}`] : []),
    ),
  ]
}
