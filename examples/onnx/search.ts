// Ranks sentences against a query: lexmill makes the tensors, and ONNX Runtime turns each row into a vector.

import { Tokenizer } from 'lexmill'
import { InferenceSession, Tensor } from 'onnxruntime-node'

import { tinyModel, WIDTH } from './model.js'

const query = process.argv[2] ?? 'Where does the river run?'
const sentences = ['Bread needs flour, water, salt and a little time.', 'Past the mill the river slows.', 'It snowed.']

const tokenizer = Tokenizer.fromPretrained('gpt2')
const session = await InferenceSession.create(tinyModel(tokenizer.vocabSize))

const { dims, inputIds, attentionMask } = await tokenizer.encodeForModel([query, ...sentences], {
  truncation: { maxLength: 64 },
})
const { vectors } = await session.run({
  input_ids: new Tensor('int64', inputIds, dims),
  attention_mask: new Tensor('int64', attentionMask, dims),
})

const row = (at: number): Float32Array => (vectors!.data as Float32Array).subarray(at * WIDTH, (at + 1) * WIDTH)
const dot = (a: Float32Array, b: Float32Array): number => a.reduce((sum, value, at) => sum + value * b[at]!, 0)
const cosine = (a: Float32Array, b: Float32Array): number => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))

const ranked = sentences.map((text, at) => ({ text, score: cosine(row(0), row(at + 1)) }))
for (const { text, score } of ranked.toSorted((a, b) => b.score - a.score)) console.log(score.toFixed(2), text)
