//! Options and results of many fields cross as JSON.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

pub fn from_json<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| Error::InvalidArgument(format!("an option is not valid: {error}")))
}

pub fn to_json(value: impl Serialize) -> Result<String> {
    serde_json::to_string(&value).map_err(|error| Error::Internal(error.to_string()))
}
