// Keeps a prerelease away from `latest`, which is what `npm install lexmill` takes.

/** A hyphen after a plus belongs to the build's metadata: 1.0.0+linux-x64 is no prerelease. */
export const isPrerelease = (version: string): boolean => /^[^+]*-/.test(version)

/**
 * The flags of `npm publish` for a version. A prerelease goes under `next`, unless they name another tag. Other versions
 * get no tag, since only then does npm refuse to move `latest` back to a fix for an older version.
 */
export function withTag(version: string, flags: string[]): string[] {
  if (!isPrerelease(version)) return flags
  const tags = flags.flatMap((flag, at) => (flag === '--tag' ? flags[at + 1] : /^--tag=(.*)/.exec(flag)?.[1]) ?? [])
  if (tags.includes('latest')) throw new Error(`${version} is a prerelease, and cannot have the tag latest`)
  return tags.length > 0 ? flags : ['--tag=next', ...flags]
}
