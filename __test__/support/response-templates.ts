// Response templates that use each of transformers' features, with the pieces that replies to them are made of.

const CALL = { type: 'function', function: { name: '{name}', arguments: '{content}' } }
const LOOSE_JSON = { name: 'json', args: { allow_non_json: true } }
const ROLE = { role: 'assistant' }

export const MARKERS = ['<|model|>', '<|done|>', '<mind>', '</mind>', '<use>', '</use>', '<|q|>']

const TEXTS = ['Low tide.', ' ', '\n', '\n\n', 'é潮🦊', 'a < b', '<mi', '\x1f', '\ufeff', '<mind>Hmm, well. </mind>']

export const RESPONSE_TEMPLATES = {
  json: {
    template: {
      defaults: ROLE,
      start_anchor: '<|model|>\n',
      fields: {
        thinking: { open: '<mind>', close_pattern: '</mind>\\s*' },
        tool_calls: {
          open_pattern: '\\s*<use>',
          close: '</use>',
          repeats: true,
          content: 'json',
          transform: { type: 'function', function: '{content}' },
        },
        content: { close_pattern: '<\\|done\\|>\\s*|$', content_args: { strip: false } },
      },
    },
    pieces: [
      ...TEXTS,
      '<use>{"name": "get_weather", "arguments": {"days": "3", "code": "0417", "rate": "2.50", "tags": "[1]"}}</use>',
      '<use>\n{"arguments": {"exact": "TRUE", "days": ["1_0", "x"]}, "name": "allocate"}\n</use>',
      '<use>{"name": "allocate", "arguments": {"city": "a \\"b\\" \\u00e9\\n", "filter": {"days": "1"}}}</use>',
    ],
  },
  tags: {
    template: {
      defaults: { ...ROLE, mood: 'calm' },
      start_anchor_pattern: '<\\|model\\|>\\n(?:<mind>)?',
      fields: {
        reasoning_content: { open_pattern: '(?:<mind>)?(?=[\\s\\S]*?</mind>)', close_pattern: '</mind>\\s*' },
        tool_calls: {
          open_pattern: '<use>\\s*(?P<name>[^\\s<]+)',
          close: ['</use>', '</use>\n'],
          repeats: true,
          content: 'xml-inline',
          content_args: {
            tag_pattern: '<(?P<key>\\w+)>\\s*(?P<value>.*?)\\s*</(?P=key)>',
            value_parser: LOOSE_JSON,
            merge_duplicates: true,
          },
          transform: CALL,
        },
        mood: { open: '[mood]', close: '[/mood]' },
        content: { close: '<|done|>', repeats: true, join: '\n' },
      },
    },
    pieces: [
      ...TEXTS,
      '</mind>',
      '[mood] glad[/mood]',
      '<use>get_weather <city>\n Lyon\n</city><code>0417</code><days>3.0</days></use>',
      '<use>allocate\n<days>1</days><days> 02</days><exact>False</exact><filter>{"a": [null]}</filter></use>',
      '<use>allocate</use>',
    ],
  },
  typedTags: {
    template: {
      start_anchor: ['<|model|>', '<|model|>\n'],
      fields: {
        tool_calls: {
          open: '<use>',
          close_pattern: '(?<=;)(?P<name>[\\w.-]++)</use>',
          repeats: true,
          content: 'xml-inline',
          content_args: {
            tag_pattern: '(?i)(?P<key>[a-z]+)(?::(?P<kind>INT|text))?=(?P<value>[^;]{0,20});',
            value_parser_by: { group: 'kind', parsers: { int: { name: 'int' }, text: { name: 'text' } } },
          },
          transform: CALL,
        },
        score: { open_pattern: '\\bscore:', close_pattern: '(?m)$', content: 'float' },
        sure: { open: 'sure?', close: '!', content: 'bool' },
        notes: { open: '<mind>', close: '</mind>', content: 'kv-lines', content_args: { line_sep: ',', kv_sep: '=' } },
      },
    },
    pieces: [
      ...TEXTS,
      '<use>days:int= 7;code=12;city:text= x ;allocate</use>',
      'score: 1e2\n',
      'sure? True!',
      '<mind>a = 1, b=2=3,c</mind>',
    ],
  },
  quotes: {
    template: {
      defaults: ROLE,
      start_anchor: '<|model|>\n',
      fields: {
        tool_calls: {
          open_pattern: '<use>(?P<name>\\w+)',
          close: '</use>',
          repeats: true,
          content: 'json',
          content_args: { unquoted_keys: true, string_delims: [['<|q|>', '<|q|>']] },
          transform: CALL,
        },
        content: { close: '<|done|>' },
      },
    },
    pieces: [
      ...TEXTS,
      '<use>get_weather{city:<|q|>a "b",c:\n\\<|q|>,days:<|q|>4<|q|>,filter:{deep:[1.50,null]}}</use>',
      '<use>allocate{}</use>',
    ],
  },
  python: {
    template: {
      defaults: ROLE,
      start_anchor: '<|model|>\n',
      fields: {
        reasoning: { open: '<mind>', close: '</mind>', repeats: true, join: ' ' },
        tool_calls: {
          open: '<use>',
          close_pattern: '</use>.*\\Z',
          content: 'python-call-list',
          transform_each: true,
          transform: { type: 'function', function: { name: '{name}', arguments: '{arguments}' } },
        },
        content: { close: '<|done|>' },
      },
    },
    pieces: [
      ...TEXTS,
      `<use>[get_weather(city='it\\'s', days="2", filter={'a': [True, None]}), files.read-all()]</use>`,
    ],
  },
}
