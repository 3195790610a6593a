// The types that both 'lexmill' and 'lexmill/web' export.

export type * from './chat/types.js'
export type * from './corpus-types.js'
export type * from './definition.js'
export type { Encoding } from './detailed/encoding.js'
export type { ErrorCode } from './errors.js'
export type { HubOptions, UploadOptions } from './hub-types.js'
export type { AgentTokenIds, AgentTokenName } from './load/agent-tokens.js'
export type { ModelDescription, ModelInfo } from './load/registry.js'
export type * from './reply/types.js'
export type { Rule, RuleMatch, RuleName } from './rules/ready.js'
export type * from './train-types.js'
export type * from './types.js'
