//! Chat templates.

use napi::Env;
use napi_derive::napi;

use super::guard;
use super::tokenizer::TokenizerHandle;
use super::values::{NewString, Raw};
use crate::chat::{self, Chat, Clock};

#[napi(object)]
pub struct ChatRequest {
    /// A JSON object of the template's variables.
    pub variables: String,
    pub template: Option<String>,
    pub now: LocalTime,
}

#[napi(object)]
pub struct LocalTime {
    pub year: i32,
    pub month: i32,
    pub day: i32,
    pub day_of_year: i32,
    pub weekday: i32,
    pub hour: i32,
    pub minute: i32,
    pub second: i32,
    pub millisecond: i32,
}

impl ChatRequest {
    fn chat(&self) -> Chat<'_> {
        let LocalTime { year, month, day, day_of_year, weekday, hour, minute, second, millisecond } = self.now;
        let now = Clock { year, month, day, day_of_year, weekday, hour, minute, second, millisecond };
        Chat { variables: &self.variables, template: self.template.as_deref(), now }
    }
}

#[napi]
pub fn render_chat(env: &Env, tokenizer: TokenizerHandle, request: ChatRequest) -> napi::Result<NewString> {
    guard(env, || Raw::string(env, &chat::render(&tokenizer, &request.chat())?))
}

#[napi(ts_return_type = "Uint32Array")]
pub fn encode_chat(env: &Env, tokenizer: TokenizerHandle, request: ChatRequest) -> napi::Result<Raw> {
    guard(env, || Raw::array(env, &chat::encode(&tokenizer, &request.chat())?))
}

/// The built-in vocabulary that a tokenizer is, or derives from.
#[napi]
pub fn built_in_name(tokenizer: TokenizerHandle) -> Option<&'static str> {
    tokenizer.built_in_name()
}
