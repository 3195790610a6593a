// The platforms of a release, by their names in npm/.

export interface Platform {
  name: string
  os: 'linux' | 'darwin' | 'win32'
  cpu: 'x64' | 'arm64'
  libc?: 'gnu' | 'musl'
  /** Rust's name for it. */
  target: string
}

export const GLIBC = '2.17'
export const MACOS = '11.0'

export function platformOf(name: string | undefined): Platform {
  const found = PLATFORMS.find((one) => one.name === name)
  if (found) return found
  throw new Error(`name a platform: ${PLATFORMS.map((one) => one.name).join(', ')}`)
}

export const binaryOf = ({ name }: Platform): string => `lexmill.${name}.node`

/** Microsoft's libraries exist only on Windows. Elsewhere MinGW's stand in, and Node loads either result. */
const WINDOWS = process.platform === 'win32' ? 'pc-windows-msvc' : 'pc-windows-gnu'

export const PLATFORMS = (['x64', 'arm64'] as const).flatMap((cpu): Platform[] => {
  const arch = cpu === 'x64' ? 'x86_64' : 'aarch64'
  return [
    { name: `linux-${cpu}-gnu`, os: 'linux', cpu, libc: 'gnu', target: `${arch}-unknown-linux-gnu` },
    { name: `linux-${cpu}-musl`, os: 'linux', cpu, libc: 'musl', target: `${arch}-unknown-linux-musl` },
    { name: `darwin-${cpu}`, os: 'darwin', cpu, target: `${arch}-apple-darwin` },
    { name: `win32-${cpu}-msvc`, os: 'win32', cpu, target: `${arch}-${WINDOWS}` },
  ]
})
