// The package's enums, and its truncation and padding options in the form that tokenizer.json saves.

import * as check from '../../core/check.js'
import { invalid } from '../../core/errors.js'

export type Optional<T> = T | null | undefined

export enum PaddingDirection {
  Left = 0,
  Right = 1,
}

export enum TruncationDirection {
  Left = 'Left',
  Right = 'Right',
}

export enum TruncationStrategy {
  LongestFirst = 'LongestFirst',
  OnlyFirst = 'OnlyFirst',
  OnlySecond = 'OnlySecond',
}

export enum JsSplitDelimiterBehavior {
  Removed = 'Removed',
  Isolated = 'Isolated',
  MergedWithPrevious = 'MergedWithPrevious',
  MergedWithNext = 'MergedWithNext',
  Contiguous = 'Contiguous',
}

export interface TruncationOptions {
  /** Not read: the length is `setTruncation`'s first argument. */
  maxLength?: number
  strategy?: TruncationStrategy
  direction?: string | TruncationDirection
  stride?: number
}

export interface PaddingOptions {
  /** Default: the longest row's length. */
  maxLength?: number
  direction?: string | PaddingDirection
  padToMultipleOf?: number
  padId?: number
  padTypeId?: number
  padToken?: string
}

type Direction = 'Left' | 'Right'

export interface Truncation {
  direction?: Direction
  max_length: number
  strategy: `${TruncationStrategy}`
  stride: number
}

export interface Padding {
  strategy: 'BatchLongest' | { Fixed: number }
  direction: Direction
  pad_to_multiple_of: number | null
  pad_id: number
  pad_type_id: number
  pad_token: string
}

export const count = (value: unknown, name: string): number => check.integer(value, name, 0, 2 ** 32 - 1)

export const optionsOf = <T extends object>(options: Optional<T>): Partial<T> => check.object(options ?? undefined)

export function directionOf(direction: unknown): Direction {
  if (direction === 'left' || direction === 'Left' || direction === PaddingDirection.Left) return 'Left'
  if (
    direction === 'right' ||
    direction === 'Right' ||
    (direction ?? PaddingDirection.Right) === PaddingDirection.Right
  )
    return 'Right'
  throw invalid('direction', "'left' or 'right'", direction)
}

export function truncationOf(maxLength: number, options: Optional<TruncationOptions>): Truncation {
  const { direction, strategy = TruncationStrategy.LongestFirst, stride } = optionsOf(options)
  if (!Object.hasOwn(TruncationStrategy, strategy)) throw invalid('strategy', 'a TruncationStrategy', strategy)
  return {
    direction: directionOf(direction),
    max_length: count(maxLength, 'maxLength'),
    strategy,
    stride: count(stride ?? 0, 'stride'),
  }
}

export function paddingOf(options: Optional<PaddingOptions>): Padding {
  const { maxLength, direction, padToMultipleOf, padId, padTypeId, padToken } = optionsOf(options)
  return {
    strategy: maxLength === undefined ? 'BatchLongest' : { Fixed: count(maxLength, 'maxLength') },
    direction: directionOf(direction),
    pad_to_multiple_of: padToMultipleOf === undefined ? null : count(padToMultipleOf, 'padToMultipleOf'),
    pad_id: count(padId ?? 0, 'padId'),
    pad_type_id: count(padTypeId ?? 0, 'padTypeId'),
    pad_token: check.string(padToken ?? '[PAD]', 'padToken'),
  }
}
