//! The parts of the AI SDK's UI messages. One such message holds all the steps of an answer, and one part holds a
//! call with its result.

use super::Reader;
use super::parts::denial;
use super::turn::Turn;
use crate::chat::json::{Json, Object, Spacing, Text};
use crate::chat::losses::Fate;

impl<'a> Reader<'a> {
    /// A part that is none of these stays as it is, since a template may know it.
    pub(super) fn ui_part(&mut self, kind: &str, mut part: Object<'a>, turn: &mut Turn<'a>) {
        match kind {
            "step-start" => turn.is_over = true,
            // These are for the page, and the SDK does not send them.
            "source" | "source-url" | "source-document" => {}
            _ if kind.starts_with("data-") => {}
            // Version 4 has the same fields one level down.
            "tool-invocation" if part.has("toolInvocation") => {
                let mut inner = part.take("toolInvocation").into_object();
                let name = self.text_in(&mut inner, "toolName");
                self.ui_tool(name, inner, turn);
            }
            "dynamic-tool" => {
                let name = self.text_in(&mut part, "toolName");
                self.ui_tool(name, part, turn);
            }
            _ => match kind.strip_prefix("tool-") {
                Some(name) => self.ui_tool(name.to_owned().into(), part, turn),
                None => turn.parts.push(part.into()),
            },
        }
    }

    fn ui_tool(&mut self, name: Text<'a>, mut part: Object<'a>, turn: &mut Turn<'a>) {
        let state = self.text_in(&mut part, "state");
        if matches!(&*state, "input-streaming" | "partial-call") {
            return self.losses.add("a tool call that is still streaming", Fate::Unknown, self.at);
        }
        let id = part.take("toolCallId");
        turn.call(id.clone(), name.clone(), part.take_any(&["input", "rawInput", "args"]));
        let content = match &*state {
            "output-error" => part.take("errorText").to_text(Spacing::COMPACT).into(),
            "output-denied" => denial(part.get("approval").get("reason")),
            _ if state == "output-available" || part.has("output") || part.has("result") => {
                if self.rewriting_tools.iter().any(|tool| *tool == name) {
                    self.losses.add("the result of a tool that has toModelOutput", Fate::NotConverted, self.at);
                }
                match part.take_any(&["output", "result"]) {
                    Json::Text(text) => text.into(),
                    other => other.written(Spacing::COMPACT).into(),
                }
            }
            _ => return,
        };
        turn.result(id, name.into(), content);
    }
}
