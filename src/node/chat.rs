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
    pub now: Clock,
}

impl ChatRequest {
    fn chat(&self) -> Chat<'_> {
        Chat { variables: &self.variables, template: self.template.as_deref(), now: self.now }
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
