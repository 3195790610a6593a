//! Chat templates: our changes to the compiled program, Python's methods, and the guard on control tokens.
//! An input is a template, a zero, and its variables as JSON.

use std::sync::{Arc, LazyLock};

use lexmill::chat::{self, Chat, Clock, Settings, Unit};
use lexmill::tokenizer::{Encoder, Options, Specials, Tokenizer};

use crate::{accepted, samples};

const VARIABLES: &str = r#"{"bos_token":"<s>","add_generation_prompt":true,"n":-3,"x":1.5,
    "messages":[{"role":"system","content":" é🦊 <s> b\n"},{"role":"user","content":[{"type":"text","text":"a"}]},
    {"role":"assistant","content":null,"tool_calls":[{"function":{"name":"f","arguments":{"a":[1,true]}}}]}]}"#;

static TOKENIZER: LazyLock<Arc<Tokenizer>> = LazyLock::new(|| samples::load(samples::BUSY).unwrap());

pub fn seeds() -> Vec<Vec<u8>> {
    [
        include_str!("../../vocab/templates/deepseek_v3.jinja"),
        "{{ bos_token }}{% for m in messages if m.role != 'x' %}{{ '<s>' + m.role | upper }}{{ m | tojson(indent=2) }}{% endfor %}",
        "{% set t = messages[0].content %}{{ t[1:n] ~ t[::-1] }}{{ t.split('<s>', 1)[-1].strip(' b').replace('é', 'ab', 1).title() }}",
        "{% set t = messages[0].content %}{{ t.find('b', 1) }}{{ t.rsplit() }}{{ t.startswith(('a', ' ')) }}{{ t | trim | length }}{{ t.count('') }}",
        "{% set s = namespace(v=[]) %}{% macro f(a) %}{{ a * 2 }}{% endmacro %}{% for i in range(3) %}{% set s.v = s.v + [f(i)] %}{% endfor %}{{ s.v | join(',') | indent(2) }}",
        "{{ strftime_now('%d %b %Y %-H %j %%') }}{{ x // 2 }}{{ n % 2 }}{{ n ** 2 }}{{ '%5s' | format(n) }}{{ messages | map(attribute='role') | batch(2) | list }}",
        "{% for m in messages %}{{ '<s>%s: %-5s' % (m.role, m.content) }}{{ m.tool_calls | map('tojson') | join }}{{ '{0!r:>9}'.format(n) }}{% endfor %}",
        "{{ messages | groupby('role') | sort(attribute='0') | slice(2, 1) | list }}{{ '0x1f' | int(base=16) }}{{ x | round(1, 'ceil') }}{{ bos_token.center(9).expandtabs().rpartition(' ') | truncate(5) }}",
        "{% generation %}{{ messages[2].items() | list }}{{ '{} {a}'.format(1, a=x) }}{% endgeneration %}{% if n %}{% elif x %}{{ raise_exception('no') }}{% endif %}",
    ]
    .map(|source| format!("{source}\0{VARIABLES}").into_bytes())
    .into()
}

pub fn run(input: &[u8]) -> Option<()> {
    let now = Clock { year: 2024, month: 2, day: 29, day_of_year: 60, weekday: 4, ..Clock::default() };
    let input = String::from_utf8_lossy(input);
    let (source, variables) = input.split_once('\0').unwrap_or((&input, VARIABLES));
    // They always come from `JSON.stringify`.
    let compact = |json| serde_json::from_str::<serde_json::Value>(json).map(|value| value.to_string());
    let variables = compact(variables).or_else(|_| compact(VARIABLES)).unwrap();
    let chat = Chat { variables, template: Some(source.into()), now, ..Chat::default() };
    let (text, _) = accepted(chat::render(&TOKENIZER, &chat))?;
    let options = Options { bare: true, specials: Specials::All, ..Options::default() };
    let encoder = Encoder::new(TOKENIZER.clone(), options).unwrap();
    let ids = accepted(chat::encode(&encoder, &chat)).map(|(ids, _)| ids);
    if let Some((detailed, _)) = accepted(chat::encode_detailed(&encoder, &chat)) {
        assert_eq!((&detailed.text, Some(&detailed.ids[..])), (&text, ids.as_deref()));
    }
    accepted(chat::fit(&encoder, &chat, 40, Unit::Steps));
    accepted(chat::continuation(&encoder, &chat, &[1]));
    let settings = Settings { is_estimate: true, model: "gpt-4o".into(), ..Settings::default() };
    accepted(chat::count(&encoder, &Chat { settings, ..chat }));
    Some(())
}
