// The template language beside Jinja itself: every filter, method and operator on many kinds of value.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { askTransformers } from '../support/chats.ts'
import { shown } from '../support/compare.ts'
import { pythonTest } from '../support/python.ts'
import { seeded } from '../support/text.ts'

const plain = Tokenizer.fromPretrained('gpt2')
const HI = [{ role: 'user', content: 'Hi' }]
const lines = (text) => text.trim().split(/\s*(?:\n|;;)\s*/)

const STRINGS = [
  'well-known x-y-zz a--b so,--on 1-2 ---ab-   cd',
  '<!-- <a> -->x &amp; <i>y</i> <',
  'a/b?c=d e',
  '',
  ' a b  c ',
  'sunny',
  "Hello wORLD-wide (web) it's",
  'é潮🦊,ß,ΑΣ ΣΑ',
  'a\r\nb\x0b\n\nc\n',
  '\tx\ty',
  'A B',
  '<a "b">&',
  '42',
  ' -1_0 ',
  '3.7',
  '1e3',
  '0x1F',
  '٤٢',
  '²',
  'nan',
  '+',
  '\x1c\xa0a\u200b',
  'ǆa ǅ',
]
const NUMBERS = [0, 1, -7, 25, 2.5, -0.125, 2.675, 1e-7, 1.5e300, true, false, null]
const COLLECTIONS = [
  [],
  [3, 1, 2, 1],
  ['b', 'A', 'a', 'B'],
  [
    [1, 2],
    [0, 5],
  ],
  ['a', null, 0, 'é'],
  [
    { a: 2, b: 'x', n: { m: 1 } },
    { a: 1, b: 'X', n: { m: 0 } },
    { a: 2, n: { m: 3 } },
  ],
  {},
  { b: 1, A: 3, a: 2 },
  { items: { type: 'x' }, keys: 1, title: 't' },
]

const ON_ANYTHING = lines(`
  v ;; v ~ 'x' ;; [v] ;; (v,) ;; {'k': v} ;; v|string ;; v|tojson ;; v|length ;; v|list ;; v|first ;; v|last ;; v|trim ;; v|e
  v|tojson(indent=2, sort_keys=true) ;; v|tojson(true) ;; v|tojson(separators=(',', ':')) ;; v|tojson(indent='\\t') ;; v|tojson(indent=0)
  v|default('x') ;; v|default('x', true) ;; v|d(boolean=true) ;; v|default(none, boolean=true) ;; v|default(default_value=1)
  v|int ;; v|int(5) ;; v|int(default='x') ;; v|int(base=16) ;; v|int(0, 0) ;; v|float ;; v|float(none) ;; v|abs
  v|round ;; v|round(2) ;; v|round(-1) ;; v|round(1, 'floor') ;; v|round(method='ceil')
  v|upper ;; v|lower ;; v|title ;; v|capitalize ;; v|center(9) ;; v|center(width=12) ;; v|wordcount ;; v|replace('a', 1, count=1)
  v|indent ;; v|indent(2, true, true) ;; v|indent('> ', blank=true) ;; v|truncate(9) ;; v|truncate(9, true, '…', 0) ;; v|urlencode
  v|wordwrap(4) ;; v|wordwrap(7, false, '|') ;; v|wordwrap(9, break_on_hyphens=false) ;; v|striptags ;; v|pprint ;; v|xmlattr ;; v|xmlattr(false) ;; v|filesizeformat ;; (v * 999)|filesizeformat(true)
  v|join ;; v|join(', ') ;; v|join(d='-', attribute='a') ;; v|reverse|list ;; v|batch(2)|list ;; v|batch(3, 0)|list ;; v|slice(3, 'x')|list
  v|sort ;; v|sort(true) ;; v|sort(case_sensitive=true) ;; v|sort(attribute='a,n.m', reverse=true) ;; v|unique|list ;; v|unique(attribute='a')|list
  v|min ;; v|max ;; v|max(attribute='a') ;; v|min(case_sensitive=true) ;; v|sum ;; v|sum('a', 10) ;; v|sum(start=[])
  v|dictsort ;; v|dictsort(true) ;; v|dictsort(by='value', reverse=true) ;; v|items|list ;; v|attr('a')
  v|groupby('a') ;; v|groupby('b', default='z')|map(attribute='grouper')|list ;; v|groupby(0)|map('last')|list
  v|map('string')|list ;; v|map('replace', 'a', 'b')|join ;; v|map('tojson', indent=1)|list ;; v|map(attribute='b', default=0)|list ;; v|map(attribute='n.m')|list
  v|select|list ;; v|reject|list ;; v|select('odd')|list ;; v|select('in', 'ab')|list ;; v|reject('none')|list ;; v|select('>', 1)|list
  v|selectattr('b')|list ;; v|selectattr('b', 'defined')|list ;; v|rejectattr('a', 'equalto', 2)|list ;; 1 if v|select('none') else 0
  v + v ;; v + 1 ;; v * 2 ;; 2 * v ;; v * -1 ;; v % 3 ;; v % -2.5 ;; v // 2 ;; v // -2 ;; v / 4 ;; v - 1 ;; v ** 2 ;; 2 ** v ;; -v ;; not v
  v == 1 ;; v == '' ;; v == [] ;; v != none ;; v > 1 ;; v <= 'b' ;; 0 < v < 3 ;; 'a' in v ;; 1 in v ;; v in [1, 'sunny'] ;; v not in {'sunny': 1}
  v[0] ;; v[-1] ;; v[9] ;; v[1:] ;; v[:-1] ;; v[::-1] ;; v[-3:99:2] ;; v[3:0:-2] ;; v[2:1] ;; v['a'] ;; v.a ;; v.0
  v.items is defined ;; v['items'] is defined ;; v.items is mapping ;; v.title is string ;; v.pop is defined ;; v.keys is callable
  '%s|%r|%a' % (v, v, v) ;; '%s' % v ;; '%5s|%-5s|%.2s' % (v, v, v) ;; '%d %03d %+i %%' % (v, v, v) ;; '%.2f %e %g %x' % (v, v, v, 255) ;; '%(a)s' % v
  '%s-%s'|format(v, 1) ;; '%(k)s'|format(k=v) ;; '%*d' % (4, v)
  '{} {{}} {!r}'.format(v, v) ;; '{1}{0}{k}'.format(v, 1, k=v) ;; '{:>6}|{:*^7}'.format(v, v) ;; '{:.1f} {:,}'.format(v, v) ;; '{0[a]}'.format(v) ;; '{:{w}}|'.format(v, w=7)
  v is string ;; v is number ;; v is integer ;; v is float ;; v is boolean ;; v is mapping ;; v is iterable ;; v is sequence ;; v is none
  v is true ;; v is false ;; v is sameas(false) ;; v is lower ;; v is upper ;; v is callable ;; v is even ;; v is divisibleby(5) ;; v is eq(1)
  dict(v) ;; dict(v, z=1) ;; dict.fromkeys(v) ;; range(v)|list
`)
const ON_STRINGS = lines(`
  strip() ;; strip(' a') ;; lstrip() ;; rstrip('\\n') ;; removeprefix(' a') ;; removesuffix('y') ;; upper() ;; lower() ;; title() ;; capitalize()
  swapcase() ;; casefold() ;; split() ;; split(',') ;; split(none, 1) ;; split(sep=' ', maxsplit=2) ;; rsplit() ;; rsplit(maxsplit=1) ;; rsplit(',', 1)
  splitlines() ;; splitlines(true) ;; partition(',') ;; rpartition(' ') ;; replace('', '-') ;; replace('n', '', 1) ;; join(['a', 'b']) ;; join('xy')
  center(8, '*') ;; center(7) ;; ljust(7, '.') ;; rjust(7) ;; zfill(5) ;; expandtabs(4) ;; find('n') ;; find(',', 4) ;; find('', 9) ;; rfind(',', 0, -3) ;; index('n')
  rindex(' ') ;; count('n') ;; count('') ;; count(' ', 1, -1) ;; startswith(('s', ' ')) ;; startswith('u', 1) ;; endswith('n', 0, 3) ;; isalnum() ;; isalpha()
  isascii() ;; isdecimal() ;; isdigit() ;; isnumeric() ;; isidentifier() ;; islower() ;; isupper() ;; istitle() ;; isspace() ;; isprintable() ;; format_map({})
`)
const ON_COLLECTIONS = lines(`
  get('a') ;; get('z') ;; get('z', 0) ;; items()|list ;; keys()|list ;; values()|list ;; copy() ;; count(1) ;; index(1) ;; index(1, 2) ;; items()|length
  items() ;; keys() ;; values()
`)

const TEMPLATES = lines(String.raw`
  {% for c in "ab" %}{{ c }}{{ "," if not loop.last }}{{ loop.length }}{{ loop.revindex }}{{ loop.previtem }}{% endfor %}
  {% if true: %}a{% elif false: %}b{% else: %}c{% endif %}{% for i in [1]: %}{{ i }}{% endfor %}
  {% for i in range(4) if i != 1 %}{{ loop.index }}{{ loop.cycle('a', 'b') }}{{ loop.changed(i // 2) }}{{ loop.nextitem }}{% else %}x{% endfor %}
  {% set x = 0 %}{% for i in range(3) %}{{ x }}{{ y }}{% set x = x + 1 %}{% set y = i %}{% endfor %}{{ x }}
  {% for k, (a, b) in {'x': [1, 2]}.items() %}{{ k }}{{ a }}{{ b }}{% endfor %}{% set a, b = 'xy' %}{{ b }}
  {% set g = [1, 2, 3]|select %}{{ g|first }}{{ g|list }}{{ g|list }}{{ g is sequence }}{{ g is iterable }}
  {% macro f(a, b='d') %}[{{ a }}{{ b }}]{% endmacro %}{{ f() }}{{ f(1, nothing) }}{{ f(b=nothing) }}{{ f(1, none) }}{{ f(2, b=3)|length }}
  {% macro f() %}<{{ caller(1) }}>{% endmacro %}{% call(x) f() %}{{ x }}!{% endcall %}
  {% macro f() %}{{ late }}{{ g() }}{% endmacro %}{% macro g() %}g{% endmacro %}{% set late = 1 %}{{ f() }}
  {% macro f(a, b=a or 5, c=b + 1) %}{{ a }}{{ b }}{{ c }}{% endmacro %}{{ f(1) }}{{ f(0, c=7) }}{{ f(1, 3) }}
  {% macro f(a, b) %}{{ a }}{{ b }}{% endmacro %}{{ f(*[1, 2]) }}{{ f(**{'a': 3}) }}
  {% set x | upper %} a {{ 1 }}{% endset %}{{ x }}{% filter trim | title %} ab {% endfilter %}{% with a = 1 %}{{ a }}{% endwith %}{{ a }}
  {% for x in [[1, [2]], 3] recursive %}{{ loop.depth }}{% if x is iterable %}({{ loop(x)|trim }}){% else %}{{ x }}{% endif %}{% endfor %}
  {% set j = joiner('|') %}{% set c = cycler(1, 2) %}{% for i in range(3) %}{{ j() }}{{ c.next() }}{{ c.current }}{% endfor %}
  {% set n = namespace({'a': 1}, items=[]) %}{% set n.items = n.items + [n.a] %}{{ n.items }}{{ n['a'] }}{{ n is mapping }}{{ n.b is defined }}
  {% set n = namespace(a=1, b=2) %}{% set n.a, n.b = 3, 4 %}{% set n.c %}x{% endset %}{{ n.a }}{{ n.b }}{{ n.c }}
  {% raw %} {{ a }} {% endraw %}{# b #}  {#- c #} {%+ if true +%} {% endif %}
  {{ 'a' "b" }}{{ '\x41\u00e9\U0001F98A\101\d\'\a\v\0' }}{{ 1_000 }}{{ 0x10 }}{{ 0b11 }}{{ 1e3 }}{{ 1.0 }}{{ True }}{{ None }}
  {{ 'a' ~ 1e-7 ~ [1e22, 'b\n'] ~ none }}{{ 1e16 }}{{ 7 // -2 }}{{ -7 % 2 }}{{ 2 ** -1 }}{{ 1 + true }}{{ 2 ** 70 }}{{ -2 ** 2 }}{{ 2 ** 3 ** 2 }}
  {{ (1 if false) is defined }}{{ nothing or 'a' }}{{ nothing == nothing }}{{ nothing == none }}{{ [nothing] }}{{ nothing|default }}{{ nothing|list }}
  {{ (1, 2) == [1, 2] }}{{ 1 == 1.0 }}{{ {1: 'a'}[1.0] }}{{ (1,) + (2,) }}{{ [1] < [1, 0] }}{{ {'a': 1, 'b': 2} == {'b': 2, 'a': 1} }}
  {{ range(5, 0, -2)|list }}{{ range(9)[2:4]|list }}{{ range(3)|reverse|list }}{{ 2 in range(3) }}{{ range(3)[-1] }}
  {% set t = 1, 2 %}{{ t }}{{ '\/\\a' }}
  {{ 'upper' is filter }}{{ 'odd' is test }}{{ 'a' is in 'abc' }}{{ 1 is not none }}{{ not 1 is none }}
  {% if false %}{{ 1|no_such_filter }}{% endif %}{% set get = {'a': 1}.get %}{{ get('a') }}
`)

TEMPLATES.push(
  '{% raw %}\n{% endraw %}a{% raw %}\n\nb{% endraw %}\n{% if raw %}\nc{% else %}\nd{% endif %}{% set x = raw %}\ne',
)

/** What lexmill may refuse though Jinja renders it, as `docs/chat.md` lists it. */
const REFUSALS = /too large for a whole number|pprint takes only/
const isRefusable = (template, { v }, error) =>
  REFUSALS.test(error.message) ||
  (typeof v === 'boolean' && /abs|-v/.test(template)) ||
  template.includes('1 if v|select')

function rendered(template, variables) {
  try {
    return plain.applyChatTemplate(HI, { template, variables })
  } catch (error) {
    return error
  }
}

pythonTest('whatever Jinja renders, lexmill renders the same', (t) => {
  const on = (values, expressions) => values.flatMap((v) => expressions.map((one) => [`{{ ${one} }}`, { v }]))
  const random = seeded(2)
  const prose = Array.from({ length: 400 }, () =>
    Array.from({ length: 12 }, () => random.pick(['a', 'bé', 'tide', '-', '-', ' ', '  ', '1', ',', '\n'])).join(''),
  )
  const cases = [
    ...on([...STRINGS, ...NUMBERS, ...COLLECTIONS, undefined], ON_ANYTHING),
    ...on(
      STRINGS,
      ON_STRINGS.map((call) => `v.${call}`),
    ),
    ...on(
      COLLECTIONS,
      ON_COLLECTIONS.map((call) => `v.${call}`),
    ),
    ...on(prose, ['v|wordwrap(3)', 'v|wordwrap(8)', 'v|wordwrap(5, false)', 'v|wordwrap(6, break_on_hyphens=false)']),
    ...TEMPLATES.map((template) => [template, {}]),
  ]
  const answers = askTransformers(
    t,
    cases.map(([template, variables]) => [HI, { template, variables }]),
  )
  const faults = cases.flatMap(([template, variables], at) => {
    if (answers[at] === null || / at 0x[0-9a-f]{6}/i.test(answers[at])) return []
    const ours = rendered(template, variables)
    return ours === answers[at] || (ours instanceof Error && isRefusable(template, variables, ours))
      ? []
      : [`${template} on ${shown(variables.v)}: ${shown(ours.message ?? ours)}, not ${shown(answers[at])}`]
  })
  t.deepEqual(faults, [])
  t.false(answers.slice(-TEMPLATES.length).includes(null))
})

test('the small cases that public templates depend on', (t) => {
  for (const [template, expected] of [
    ['{{ "sunny"|int }}', '0'],
    ['{% for c in "ab" %}{{ c }}{{ "," if not loop.last }}{% endfor %}', 'a,b'],
    ['{{ none|default("x", boolean=true) }}', 'x'],
    ['{{ "a,b".partition(",")[2] }}', 'b'],
    ['{{ "%s!" % "a" }}', 'a!'],
    ['{% if true: %}a{% endif %}', 'a'],
    ['{{ "<" + "a"|safe }}', '<a'],
  ]) {
    t.is(rendered(template), expected)
  }
})
