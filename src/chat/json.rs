//! Reads what `JSON.stringify` writes into a template's values. serde_json, as this crate must configure it, can be
//! off by one in a float's last digit, which would show in a rendered tool call.

use minijinja::Value;

use super::{Variables, budget};
use crate::error::{Error, Result};

pub fn read_object(json: &str) -> Result<Variables> {
    let mut reader = Reader(json.strip_prefix('{').ok_or_else(malformed)?);
    Ok(reader.items('}', |reader| reader.entry(0))?.into_iter().collect())
}

fn malformed() -> Error {
    Error::InvalidArgument("the variables of a chat must be compact JSON".into())
}

/// What is left to read.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a str> {
        let taken;
        (taken, self.0) = self.0.split_at_checked(len).ok_or_else(malformed)?;
        Ok(taken)
    }

    fn skip(&mut self, char: char) -> bool {
        self.0.strip_prefix(char).map(|rest| self.0 = rest).is_some()
    }

    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.skip(close) {
            items.push(item(self)?);
            self.skip(',');
        }
        Ok(items)
    }

    fn entry(&mut self, depth: usize) -> Result<(String, Value)> {
        let key = self.string()?;
        self.skip(':');
        Ok((key, self.value(depth + 1)?))
    }

    fn string(&mut self) -> Result<String> {
        let mut strings = serde_json::Deserializer::from_str(self.0).into_iter::<String>();
        let string = strings.next().and_then(|string| string.ok()).ok_or_else(malformed)?;
        self.take(strings.byte_offset()).map(|_| string)
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        budget::DEPTH.check(depth)?;
        if self.skip('{') {
            return self.items('}', |reader| reader.entry(depth)).map(Value::from_pairs);
        } else if self.skip('[') {
            return Ok(self.items(']', |reader| reader.value(depth + 1))?.into());
        } else if self.0.starts_with('"') {
            return self.string().map(Value::from);
        }
        Ok(match self.take(self.0.find([',', ']', '}']).ok_or_else(malformed)?)? {
            "null" => ().into(),
            "true" => true.into(),
            "false" => false.into(),
            number => {
                let whole = number.parse::<i64>().map(Value::from).or_else(|_| number.parse::<i128>().map(Value::from));
                whole.or_else(|_| number.parse::<f64>().map(Value::from)).map_err(|_| malformed())?
            }
        })
    }
}
