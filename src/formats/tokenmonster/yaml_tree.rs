//! YAML as a tree of strings with their lines. Aliases are not followed, so a small file cannot make a large tree.

use saphyr_parser::{Event, Parser, ScalarStyle};

use crate::error::{Error, Result, invalid_model};

/// A file, its lists, and their items.
const DEEPEST: usize = 3;

pub struct Node {
    pub line: usize,
    value: Value,
}

enum Value {
    Null,
    Text(String),
    List(Vec<Node>),
    /// Keys and values in turn.
    Map(Vec<Node>),
}

pub fn parse(text: &str) -> Result<Node> {
    let mut open = vec![Node { line: 1, value: Value::List(Vec::new()) }];
    for event in Parser::new_from_str(text) {
        let (event, span) = event
            .map_err(|error| invalid_model!("line {} is not valid YAML: {}", error.marker().line(), error.info()))?;
        let node = |value| Node { line: span.start.line(), value };
        let done = match event {
            Event::Scalar(text, ScalarStyle::Plain, ..) if matches!(&*text, "" | "~" | "null") => {
                Some(node(Value::Null))
            }
            Event::Scalar(text, ..) => Some(node(Value::Text(text.into()))),
            Event::Alias(_) => return Err(node(Value::Null).fault("has an alias: write the value out")),
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() > DEEPEST => {
                return Err(node(Value::Null).fault("is nested deeper than a vocabulary is"));
            }
            Event::SequenceStart(..) | Event::MappingStart(..) => {
                open.push(node(if matches!(event, Event::MappingStart(..)) {
                    Value::Map(Vec::new())
                } else {
                    Value::List(Vec::new())
                }));
                None
            }
            Event::SequenceEnd | Event::MappingEnd => open.pop(),
            _ => None,
        };
        if let Some(Node { value: Value::List(children) | Value::Map(children), .. }) = open.last_mut() {
            children.extend(done);
        }
    }
    match open.pop().map(|root| root.value) {
        Some(Value::List(mut documents)) if documents.len() == 1 => Ok(documents.remove(0)),
        _ => Err(invalid_model!("it must hold one YAML document")),
    }
}

impl Node {
    pub fn fault(&self, what: &str) -> Error {
        invalid_model!("line {} {what}", self.line)
    }

    pub fn text(&self) -> Result<&str> {
        if let Value::Text(text) = &self.value { Ok(text) } else { Err(self.fault("should have text")) }
    }

    pub fn parsed<T: std::str::FromStr>(&self, what: &str) -> Result<T> {
        let text = self.text()?;
        text.parse().map_err(|_| {
            self.fault(&format!("should have {what}, not {:?}", text.chars().take(40).collect::<String>()))
        })
    }

    pub fn flag(&self) -> Result<bool> {
        match &*self.text()?.to_ascii_lowercase() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err(self.fault("should have true or false")),
        }
    }

    pub fn items(&self) -> Result<&[Node]> {
        if let Value::List(items) = &self.value { Ok(items) } else { Err(self.fault("should start a list")) }
    }

    /// Those that are not null.
    pub fn fields(&self) -> Result<Vec<(&str, &Node)>> {
        let Value::Map(nodes) = &self.value else {
            return Err(self.fault("should have names with values, such as `token: \"a\"`"));
        };
        let filled = nodes.as_chunks().0.iter().filter(|[_, value]| !matches!(value.value, Value::Null));
        filled.map(|[key, value]| Ok((key.text()?, value))).collect()
    }
}
