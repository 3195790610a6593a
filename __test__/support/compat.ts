// Runs one program against an original package and against its stand-in, and compares what each notes.

/** What a call gave, or the way in which it failed. */
async function outcome(call, withMessage) {
  let result
  try {
    result = call()
  } catch (error) {
    return { threw: withMessage ? error.message : error instanceof Error }
  }
  return Promise.resolve(result).catch((error) => ({ rejected: error instanceof Error }))
}

async function notesOf(program, library) {
  const notes = []
  const noting = (withMessage) => async (label, call) => notes.push([label, await outcome(call, withMessage)])
  await program(library, noting(false), noting(true))
  return notes
}

/** A program gets the library, `note(label, call)`, and a `note` that also compares an error's message. */
export async function sameOutput(t, program, original, ours) {
  const [expected, actual] = [await notesOf(program, original), await notesOf(program, ours)]
  t.is(actual.length, expected.length)
  expected.forEach(([label, value], at) => t.deepEqual(actual[at][1], value, label))
}
