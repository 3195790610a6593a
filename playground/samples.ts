// What the page starts with.

export const TEXT = `Tokenization is unremarkably easy to get wrong: 1234567 + 89 = 1,234,656.
潮が引いたら、船を出そう。 🦊⛵
function greet(name) { return \`Hello, \${name}!\` }`

export const REQUEST = `{
  "messages": [
    { "role": "system", "content": "You keep the harbour's tide tables." },
    { "role": "user", "content": "When is low tide in Oban?" }
  ],
  "tools": [
    { "type": "function", "function": {
      "name": "low_tide", "description": "The next low tide at a port.",
      "parameters": { "type": "object", "properties": { "port": { "type": "string" } } }
    } }
  ]
}`
