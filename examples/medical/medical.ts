// A tokenizer for clinical notes, built from rules in front of a general one. The lists are short samples.
//
// Usage: npx tsx examples/medical/medical.ts [NOTE]

import { Tokenizer } from 'lexmill'

const DRUGS = ['aspirin', 'atorvastatin', 'insulin glargine', 'lisinopril', 'metformin', 'vitamin B12', 'warfarin']
const CONDITIONS = ['atrial fibrillation', 'heart failure', 'hypertension', 'type 2 diabetes']
const ABBREVIATIONS = { Pt: 'Patient', 'b.i.d.': 'twice a day', PO: 'by mouth', PRN: 'as needed', Hx: 'history' }
const AMOUNT = String.raw`\b\d+(?:\.\d+)?`

const medical = Tokenizer.fromPretrained('o200k_base').withRules([
  { name: 'drug', terms: DRUGS, token: '[DRUG]', ignoreCase: true },
  { name: 'condition', terms: CONDITIONS, token: '[CONDITION]', ignoreCase: true },
  { name: 'abbreviation', abbreviations: ABBREVIATIONS },
  // "140 mg/dL" starts as a dosage does, so measurements go first.
  {
    name: 'measurement',
    pattern: String.raw`${AMOUNT}(?:/\d+)? ?(?:mmHg|mg/dL|mmol/L|bpm|°[CF]|kg)\b`,
    token: '[MEASUREMENT]',
    priority: 2,
  },
  { name: 'dosage', pattern: String.raw`${AMOUNT} ?(?:mg|mcg|g|mL|units?)\b`, token: '[DOSAGE]', priority: 1 },
  // A diagnosis code means something only whole.
  { name: 'code', pattern: String.raw`\b[A-Z]\d\d\.\d+\b` },
  'number',
])

const note =
  process.argv[2] ??
  'Pt, 58, Hx of Type 2 Diabetes (E11.9). Glucose 140 mg/dL, BP 138/86 mmHg. Start Metformin 500 mg PO b.i.d.'

console.log(`${medical.decode(medical.encode(note))}\n`)
console.log(medical.countMatches(note), '\n')
const { tokens, offsets } = medical.encodeDetailed(note)
for (const [at, token] of tokens.entries()) console.log(token.padEnd(16), JSON.stringify(note.slice(...offsets[at]!)))
