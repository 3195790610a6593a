// A tiny ONNX model that stands in for a real one: a text's vector is the sum of a fixed random vector per token.

import proto from 'onnx-proto'

const { ModelProto, TensorProto } = proto.onnx
const { FLOAT, INT64 } = TensorProto.DataType

export const WIDTH = 128

/** A hash of the place, from -0.5 to 0.5. */
function weight(place: number): number {
  const mixed = Math.imul(place ^ (place >>> 15), 0x2c1b_3c6d)
  return Math.imul(mixed ^ (mixed >>> 12), 0x297a_2d39) / 2 ** 32
}

const value = (name: string, elemType: number, dims: string[]): proto.onnx.IValueInfoProto => ({
  name,
  type: { tensorType: { elemType, shape: { dim: dims.map((dimParam) => ({ dimParam })) } } },
})

export function tinyModel(vocabSize: number): Uint8Array {
  const table = new Float32Array(vocabSize * WIDTH).map((_, place) => weight(place))
  const graph: proto.onnx.IGraphProto = {
    name: 'bag of tokens',
    input: ['input_ids', 'attention_mask'].map((name) => value(name, INT64, ['rows', 'length'])),
    output: [value('vectors', FLOAT, ['rows', 'width'])],
    initializer: [{ name: 'table', dataType: FLOAT, dims: [vocabSize, WIDTH], rawData: new Uint8Array(table.buffer) }],
    node: [
      { opType: 'Gather', input: ['table', 'input_ids'], output: ['tokens'] },
      { opType: 'Cast', input: ['attention_mask'], output: ['mask'], attribute: [{ name: 'to', type: 2, i: FLOAT }] },
      {
        opType: 'Einsum',
        input: ['mask', 'tokens'],
        output: ['vectors'],
        attribute: [{ name: 'equation', type: 3, s: new TextEncoder().encode('rl,rlw->rw') }],
      },
    ],
  }
  return ModelProto.encode({ irVersion: 8, opsetImport: [{ version: 17 }], graph }).finish()
}
