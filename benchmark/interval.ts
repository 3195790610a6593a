// A ratio with its 95% interval, from runs that each give one ratio.

/** Student's t at 97.5%, from one degree of freedom up. The last stands for all above it. */
const T = [
  12.71, 4.3, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23, 2.2, 2.18, 2.16, 2.14, 2.13, 2.12, 2.11, 2.1, 2.09,
]

export interface Interval {
  ratio: number
  low: number
  high: number
}

/** It is worked out on logarithms, so that swapping the two sides gives just the inverse. One run has no bounds. */
export function intervalOf(ratios: number[]): Interval {
  const logs = ratios.map(Math.log)
  const { length } = logs
  const mean = logs.reduce((sum, log) => sum + log, 0) / length
  const variance = logs.reduce((sum, log) => sum + (log - mean) ** 2, 0) / (length - 1)
  const reach = (T[Math.min(length - 2, T.length - 1)] ?? NaN) * Math.sqrt(variance / length)
  return { ratio: Math.exp(mean), low: Math.exp(mean - reach), high: Math.exp(mean + reach) }
}
