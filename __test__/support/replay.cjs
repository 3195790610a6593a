// A model for the example server. It samples the ids that the request has under `replay`, and must be stopped in time.

module.exports = async function* replay(_prompt, { request }) {
  yield* request.replay
  throw new Error('the server has asked for an id after the end of the turn')
}
