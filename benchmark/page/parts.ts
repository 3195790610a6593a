// What goes behind each of the comments in docs/performance.md.

import * as encoding from './encoding'
import * as jobs from './jobs'

export const PARTS: Record<string, () => string> = {
  setting: encoding.setting,
  documents: encoding.documents,
  calls: encoding.calls,
  models: encoding.models,
  sources: jobs.sources,
  costs: encoding.costs,
  chunks: jobs.chunks,
  stages: jobs.stages,
  start: encoding.start,
  opening: encoding.opening,
  command: jobs.command,
  alone: encoding.alone,
  worst: encoding.worst,
  scaling: jobs.scaling,
  chat: () =>
    jobs.copied(
      'chat',
      'Chat',
      'Model',
      'Messages',
      '`encodeChat`, ms',
      'Of `encode`, fresh',
      '`encodeChatDetailed`',
      '`fitChat`',
      'Lead',
    ),
  agent: () => jobs.copied('chat', 'One more result'),
  replies: () => jobs.copied('chat', 'Reading a reply'),
  training: jobs.training,
  'larger-training': jobs.largerTraining,
  superwords: jobs.superwords,
  'superword-speed': jobs.superwordSpeed,
  parity: () =>
    jobs.copied('vocabularies', 'Parity', 'Training', 'English', 'Chinese', 'Hindi', 'All', 'Worst to best', 'Seconds'),
  packing: jobs.packing,
  server: () => jobs.copied('server', ''),
  'web-start': () => jobs.copied('web', 'First ids'),
  'web-speed': () => jobs.copied('web', 'MB/s'),
  downloads: () => jobs.copied('web', 'Download'),
  'web-memory': jobs.webMemory,
}
