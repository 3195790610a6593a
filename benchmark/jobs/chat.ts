// Chats beside the plain encoding of their text, and beside `apply_chat_template` of @huggingface/transformers.

import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import type { Tokenizer } from '../../dist/index.js'
import type { Corpus } from '../corpora'
import { median, timed } from '../figures'
import { table } from '../table'
import { BUILD, DATA, log, PEERS_LOCK } from '../workspace'

interface Message {
  role: string
  content: string
}

interface Peer {
  apply_chat_template(messages: Message[], options: object): number[]
}

const TRUSTING = { parseSpecialTokens: true, addSpecialTokens: false }

/** How many messages, and the bytes of each. */
const SHAPES = [
  [200, 2000],
  [200, 200],
  [2000, 200],
  [4, 200],
] as const
/** The shape that the others' times are compared with. */
const SHORT = 1

/** A small chat is too quick to time alone, so each time is that of several, with this many bytes in all. */
const ROUND_BYTES = 400_000

function openPeer(name: string, template?: string): Peer {
  const read = (file: string): Buffer => readFileSync(join(DATA!, 'models', 'huggingface', name, file))
  const { PreTrainedTokenizer } = createRequire(PEERS_LOCK)('@huggingface/transformers') as {
    PreTrainedTokenizer: new (tokenizer: unknown, config: unknown) => Peer
  }
  const files = [gunzipSync(read('tokenizer.json.gz')), read('tokenizer_config.json')]
  const own = template && { chat_template: readFileSync(join(DATA!, 'chat-templates', template), 'utf8') }
  return new PreTrainedTokenizer(JSON.parse(`${files[0]}`), { ...JSON.parse(`${files[1]}`), ...own })
}

/** Gives chats, each from text that no earlier one had. */
function chatsOf(corpus: Corpus): (messages: number, bytes: number) => Message[] {
  const text = corpus.read()
  let at = 0
  const next = (bytes: number): string => {
    if (at + bytes + 4 > text.length) throw new Error(`the corpus ${corpus.name} is too small for these runs`)
    const start = at
    for (at += bytes; text[at]! >> 6 === 2;) at++
    // The peer's `lstrip('\n')` strips spaces too, which would change its ids.
    return text.toString('utf8', start, at).trim()
  }
  return (messages, bytes) =>
    Array.from({ length: messages }, (_, turn) => ({ role: turn % 2 ? 'assistant' : 'user', content: next(bytes) }))
}

/** Milliseconds for each item. */
const each = <T>(items: T[], work: (item: T) => unknown): number => timed(() => items.forEach(work)) / items.length

/** Each call has a tokenizer of its own, so all meet the same text for the first time, or all for the second. */
function rowsOf(label: string, open: () => Tokenizer, peer: Peer, corpus: Corpus, runs: number): string[][] {
  const [renderer, ...own] = [open(), open(), open(), open(), open()]
  const peerIds = (chat: Message[]): number[] =>
    peer.apply_chat_template(chat, { return_tensor: false, return_dict: false })
  const chatOf = chatsOf(corpus)

  const round = (messages: number, bytes: number): number[][] => {
    const chats = Array.from({ length: Math.ceil(ROUND_BYTES / messages / bytes) }, () => {
      const chat = chatOf(messages, bytes)
      return { chat, text: renderer.applyChatTemplate(chat), most: Math.ceil(0.75 * renderer.countChat(chat)) + 99 }
    })
    const pass = (): number[] => [
      each(chats, ({ text }) => own[0].encode(text, TRUSTING)),
      each(chats, ({ chat }) => own[1].encodeChat(chat)),
      each(chats, ({ chat }) => own[2].encodeChatDetailed(chat)),
      each(chats, ({ chat, most }) => own[3].fitChat(chat, { maxTokens: most })),
    ]
    const times = [pass(), pass(), [each(chats, ({ chat }) => peerIds(chat))]]
    for (const { chat, text } of chats) {
      const ids = `${own[1].encodeChat(chat)}`
      if (ids !== `${own[0].encode(text, TRUSTING)}` || ids !== `${peerIds(chat)}`) {
        throw new Error(`${label}: the ids of a chat of ${messages} messages differ`)
      }
    }
    return times
  }

  round(4, 200)
  const rounds = Array.from({ length: 3 * runs }, () => SHAPES.map(([messages, bytes]) => round(messages, bytes)))
  return SHAPES.map(([messages, bytes], shape) => {
    const of = (value: (times: number[][]) => number): number => median(rounds.map((one) => value(one[shape]!)))
    const ratio = (pass: number, call: number, to: number): string =>
      `${of((times) => times[pass]![call]! / times[pass]![to]!).toFixed(1)}×`
    const lead = of((times) => times[2]![0]! / times[0]![1]!)
    const growth = median(rounds.map((one) => one[shape]![0]![1]! / one[SHORT]![0]![1]!))
    const time = of((times) => times[0]![1]!).toPrecision(3)
    return [
      label,
      `${messages} × ${bytes} B`,
      time,
      `${growth.toFixed(1)}×`,
      ratio(0, 1, 0),
      ratio(1, 1, 0),
      ratio(0, 2, 1),
      ratio(0, 3, 1),
      `${lead.toFixed(0)}×`,
    ]
  })
}

export function chat(corpus: Corpus, runs: number): string {
  const qwen = join(DATA ?? '', 'models', 'huggingface', 'qwen3')
  if (!existsSync(qwen)) return 'Chats are left out: LEXMILL_TEST_DATA has no models.'
  const lexmill = require(BUILD) as typeof import('../../dist/index.js')
  const models: [string, () => Tokenizer, Peer][] = [
    ['Qwen 3', () => lexmill.Tokenizer.fromFile(qwen), openPeer('qwen3')],
    // A copy of a built-in has a cache of its own.
    [
      '`llama3`',
      () => lexmill.Tokenizer.fromPretrained('llama3').withSpecialTokens(['<|copy|>']),
      openPeer('llama3.1', 'meta-llama-Llama-3.1-8B-Instruct.jinja'),
    ],
  ]
  const rows = models.flatMap(([label, open, peer]) => {
    log(label)
    return rowsOf(label, open, peer, corpus, runs)
  })
  const head = [
    'Model',
    'Messages',
    '`encodeChat`, ms',
    'Of 200 × 200 B',
    'Of `encode`, fresh',
    'Repeated',
    '`encodeChatDetailed`',
    '`fitChat`',
    'Lead',
  ]
  return `## Chat (${corpus.name})\n\n${table(head, rows)}`
}
