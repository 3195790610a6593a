// An instance's memory, and the JavaScript values of the call that it is running.

/** Node-API's length for a string that ends with a zero. */
const TO_ZERO = -1

const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

/** Addresses come as signed numbers, so each use makes them unsigned. */
export class Scope {
  readonly utf8 = new TextEncoder()
  /** The first is undefined for good. */
  readonly values: unknown[] = [undefined]
  used = 1
  /** Where the arguments are among the values. */
  first = 1
  argumentCount = 0
  /** What the call throws. */
  error: { code?: string; message: string } | undefined
  panic: string | undefined
  memory!: WebAssembly.Memory
  #bytes = new Uint8Array()
  #view = new DataView(this.#bytes.buffer)

  hold(value: unknown): number {
    this.values[this.used] = value
    return this.used++
  }

  letGo(from: number): void {
    while (this.used > from) this.values[--this.used] = undefined
  }

  /** Growing the memory empties every view of it. */
  get bytes(): Uint8Array<ArrayBuffer> {
    if (this.#bytes.length === 0) {
      this.#bytes = new Uint8Array(this.memory.buffer)
      this.#view = new DataView(this.memory.buffer)
    }
    return this.#bytes
  }

  get view(): DataView {
    return this.bytes && this.#view
  }

  word(at: number): number {
    return this.view.getUint32(at >>> 0, true)
  }

  setWord(at: number, value: number): void {
    this.view.setUint32(at >>> 0, value, true)
  }

  part(start: number, length: number): Uint8Array<ArrayBuffer> {
    return this.bytes.subarray(start >>> 0, (start >>> 0) + (length >>> 0))
  }

  text(start: number, length = TO_ZERO): string {
    return decoder.decode(this.part(start, length === TO_ZERO ? this.bytes.indexOf(0, start >>> 0) - start : length))
  }
}
