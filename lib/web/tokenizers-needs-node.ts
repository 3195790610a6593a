// `lexmill/tokenizers` in a bundle for the web. It exports nothing, so a named import fails the build with this file's name.

import { TokenizerError } from '../core/errors.js'

throw new TokenizerError(
  'ERR_NEEDS_NODE',
  "lexmill/tokenizers needs Node, as the package tokenizers does: on the web, use load() from 'lexmill/web'",
)
