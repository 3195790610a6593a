//! The definitions of tools. `lib/core/chat/tools.ts` has already turned the AI SDK's and LangChain's schema objects
//! into JSON Schema.

use super::{Reader, gemini};
use crate::chat::conversation::tool;
use crate::chat::json::{Json, Object, shown};
use crate::chat::losses::Fate;

/// A tool's fields that tell the provider how to run it, and that no model is shown.
const NOTES: [&str; 4] = ["type", "cache_control", "allowed_callers", "behavior"];

impl<'a> Reader<'a> {
    pub(super) fn tools(&mut self, tools: Json<'a>) -> Json<'a> {
        let Json::List(given) = tools else { return tools };
        let is_empty = given.is_empty();
        let mut tools = Vec::with_capacity(given.len());
        given.into_iter().for_each(|entry| self.tool(entry, "", &mut tools));
        if tools.is_empty() && !is_empty { Json::Null } else { Json::List(tools) }
    }

    fn tool(&mut self, entry: Json<'a>, namespace: &str, out: &mut Vec<Json<'a>>) {
        let Json::Object(mut entry) = entry else { return out.push(entry) };
        if entry.take("toModelOutput").is_true() {
            self.rewriting_tools.push(entry.get("function").get("name").as_text().unwrap_or_default().into());
        }
        if entry.has("function") && !entry.take("inputExamples").is_null() {
            self.losses.add("the field \"inputExamples\" of the tools", Fate::Unknown, None);
        }
        let kind = entry.text("type").to_owned();
        let declarations = entry.take_any(&["functionDeclarations", "function_declarations"]);
        match &*kind {
            _ if entry.has("function") => out.push(entry.into()),
            _ if entry.has("input_schema") => out.push(self.function(entry, namespace)),
            "function" if entry.has("name") => out.push(self.function(entry, namespace)),
            "custom" => {
                let inner = if entry.has("custom") { entry.take("custom").into_object() } else { entry };
                out.push(self.function(inner, namespace));
            }
            "namespace" => {
                let prefix = format!("{}.", entry.text("name"));
                entry.take("tools").into_items().into_iter().for_each(|inner| self.tool(inner, &prefix, out));
                if entry.get("description").has_text() {
                    self.losses.add("the description of a namespace of tools", Fate::Unknown, None);
                }
            }
            // A function with no object around it, as transformers takes it too.
            "" if declarations.is_null() && (entry.has("name") || entry.0.is_empty()) => out.push(entry.into()),
            "" => {
                for mut declaration in declarations.into_items().into_iter().map(Json::into_object) {
                    declaration.get_mut("parameters").into_iter().for_each(gemini::respell_schema);
                    out.push(self.function(declaration, ""));
                }
                if entry.0.iter().any(|(_, value)| !value.is_null()) {
                    self.providers_tool(entry, out);
                }
            }
            _ if entry.has("parameters") => out.push(entry.into()),
            _ => self.providers_tool(entry, out),
        }
    }

    /// A tool that its provider defines, such as a web search. Llama's templates know the code interpreter.
    fn providers_tool(&mut self, entry: Object<'a>, out: &mut Vec<Json<'a>>) {
        let name = entry.get("type").as_text().or(entry.0.first().map(|(name, _)| &**name)).unwrap_or_default();
        self.losses.add(format!("the definition of the provider's tool {}", shown(name)), Fate::Unknown, None);
        if entry.text("type") == "code_interpreter" {
            out.push(entry.into());
        }
    }

    fn function(&mut self, mut given: Object<'a>, namespace: &str) -> Json<'a> {
        if given.get("name").as_text().is_none() {
            let detail = format!("its name must be a string, not {}", given.get("name").shown());
            self.losses.add_malformed("one of the tools", None, detail);
        }
        let parameters =
            given.take_any(&["input_schema", "parameters", "parametersJsonSchema", "parameters_json_schema"]);
        // Responses makes its callers write `strict: false`, which is the default of Chat Completions.
        let strict = Some(given.take("strict")).filter(Json::is_true).unwrap_or_default();
        let name = format!("{namespace}{}", given.take("name").as_text().unwrap_or_default());
        let description = given.take("description");
        for (field, _) in given.0.iter().filter(|(field, value)| value.has_text() && !NOTES.contains(&&**field)) {
            self.losses.add(format!("the field {} of the tools", shown(field)), Fate::Unknown, None);
        }
        tool(Object::of([
            ("name", name.into()),
            ("description", description),
            ("parameters", parameters),
            ("strict", strict),
        ]))
    }
}
