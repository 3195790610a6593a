//! Which class a folder's configs name, as `AutoTokenizer` decides it.

use serde_json::Value;

use super::classes::Class;
use super::{Config, announced, table};

pub enum Named {
    Nothing,
    Known(&'static Class),
    Unknown(Stranger),
}

/// A class that lexmill does not follow.
pub struct Stranger {
    /// The words that name it in a message.
    pub name: String,
    /// What it does that a bare file does not say.
    pub difference: &'static str,
}

const ANY_DIFFERENCE: &str = "it may change a text, or add tokens around it";

fn unknown(name: String, difference: &'static str) -> Named {
    Named::Unknown(Stranger { name, difference })
}

impl Config {
    pub fn class(&self) -> Named {
        if let Some(own) = self.remote_class() {
            return unknown(format!("the class {own:?}, which is the repository's own Python code"), ANY_DIFFERENCE);
        }
        let model_type = self.of_model("model_type");
        if let Some(class) = model_type.and_then(table::of_model_type).filter(|class| class.is_misnamed) {
            return Named::Known(class);
        }
        match (self.string("tokenizer_class").or(self.of_model("tokenizer_class")), model_type) {
            (Some(name), _) => by_name(name),
            (None, Some(model_type)) => by_model_type(model_type),
            (None, None) => Named::Nothing,
        }
    }

    fn remote_class(&self) -> Option<&str> {
        let map = self.get("auto_map")?;
        let classes = map.get("AutoTokenizer").unwrap_or(map).as_array()?;
        classes.iter().find_map(Value::as_str)?.rsplit('.').next()
    }
}

fn by_name(name: &str) -> Named {
    let short = name.trim_end_matches("Fast").trim_end_matches("Tokenizer");
    if let Some(class) = table::named(short) {
        return Named::Known(class);
    }
    unknown(format!("the class {name:?}"), announced::named(short).map_or(ANY_DIFFERENCE, |group| group.difference))
}

fn by_model_type(model_type: &str) -> Named {
    if let Some(class) = table::of_model_type(model_type) {
        return Named::Known(class);
    }
    match announced::of_model_type(model_type) {
        Some((name, group)) => {
            unknown(format!("{name}Tokenizer, the class for the model type {model_type:?}"), group.difference)
        }
        None => unknown(format!("the class for the model type {model_type:?}"), ANY_DIFFERENCE),
    }
}
