//! Chat templates.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::Object;
use napi_derive::napi;

use super::encode::EncoderHandle;
use super::tokenizer::TokenizerHandle;
use super::values::{ByteArray, IdArray, NewString, Raw};
use super::{guard, promise};
use crate::chat::{self, Chat, Clock, Contents, Detailed, Prefill};
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::pool;
use crate::text::Buffer;

#[napi(object, object_to_js = false)]
pub struct ChatRequest {
    /// A JSON object of the template's variables.
    #[napi(ts_type = "string")]
    pub variables: Raw,
    /// A message whose `content` is a number has the text of that number here.
    #[napi(ts_type = "string[]")]
    pub contents: Vec<Raw>,
    pub template: Option<String>,
    pub has_tools: bool,
    pub prefill: Option<Prefill>,
    pub now: Clock,
}

impl ChatRequest {
    fn into_chat(self) -> Result<Chat> {
        let Self { variables, contents, template, has_tools, prefill, now } = self;
        let (mut text, mut ends) = (Buffer::default(), Vec::with_capacity(contents.len()));
        for content in contents {
            content.text_to(&mut text)?;
            limits::TEXT_BYTES.check(text.len())?;
            ends.push(text.len());
        }
        let text = simdutf8::basic::from_utf8(&text).map_err(|_| Error::Internal("a content is no string".into()))?;
        let contents = Contents { text: text.into(), ends };
        Ok(Chat { variables: variables.to_text()?, contents, template, has_tools, prefill, now })
    }
}

#[napi(object, object_from_js = false)]
pub struct DetailedChat {
    pub text: NewString,
    pub ids: IdArray,
    pub mask: ByteArray,
    /// A start and an end for each message.
    pub spans: IdArray,
}

impl DetailedChat {
    fn new(env: &Env, Detailed { text, ids, mask, spans }: &Detailed) -> Result<Self> {
        let (text, ids) = (Raw::string(env, text)?, Raw::array(env, ids)?);
        Ok(Self { text, ids, mask: Raw::array(env, mask)?, spans: Raw::array(env, spans.as_flattened())? })
    }
}

#[napi]
pub fn render_chat(env: &Env, tokenizer: TokenizerHandle, request: ChatRequest) -> napi::Result<NewString> {
    guard(env, || Raw::string(env, &chat::render(&tokenizer, &request.into_chat()?)?))
}

#[napi]
pub fn encode_chat(env: &Env, encoder: EncoderHandle, request: ChatRequest) -> napi::Result<IdArray> {
    guard(env, || Raw::array(env, &chat::encode(&encoder, &request.into_chat()?)?))
}

#[napi]
pub fn count_chat(env: &Env, encoder: EncoderHandle, request: ChatRequest) -> napi::Result<f64> {
    guard(env, || Ok(chat::encode(&encoder, &request.into_chat()?)?.len() as f64))
}

#[napi]
pub fn encode_chat_detailed(env: &Env, encoder: EncoderHandle, request: ChatRequest) -> napi::Result<DetailedChat> {
    guard(env, || DetailedChat::new(env, &chat::encode_detailed(&encoder, &request.into_chat()?)?))
}

/// `first` is the number that an error gives the first of these chats.
#[napi(ts_return_type = "Promise<DetailedChat[]>")]
pub fn encode_chats_detailed<'env>(
    env: &'env Env,
    encoder: EncoderHandle,
    requests: Vec<ChatRequest>,
    first: u32,
) -> napi::Result<Object<'env>> {
    let chats: Vec<_> = guard(env, || requests.into_iter().map(ChatRequest::into_chat).collect())?;
    let encoder = Arc::clone(&encoder);
    let work = move || {
        let results = pool::map(&chats, |_, chat| chat::encode_detailed(&encoder, chat));
        let numbered = results.into_iter().zip(first..);
        numbered.map(|(result, at)| result.map_err(|error| error.within(&format!("chats[{at}]")))).collect()
    };
    promise(env, work, |env, all: Vec<_>| all.iter().map(|one| DetailedChat::new(env, one)).collect::<Result<Vec<_>>>())
}

/// Whether the model came with a chat template.
#[napi]
pub fn has_chat_template(tokenizer: TokenizerHandle) -> bool {
    !tokenizer.definition().pipeline.settings.chat_templates.is_empty()
}

/// The built-in vocabulary that a tokenizer is, or derives from.
#[napi]
pub fn built_in_name(tokenizer: TokenizerHandle) -> Option<&'static str> {
    tokenizer.built_in_name()
}
