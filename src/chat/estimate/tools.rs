//! Tools as OpenAI's hosted models are shown them: as TypeScript types.

use foldhash::HashSet;

use crate::chat::conversation::function_of;
use crate::chat::json::{Json, Object, Spacing, Text, shown};
use crate::chat::losses::{Fate, Losses};

/// The fields of a schema that are written, or that say nothing to a model.
const KNOWN: [&str; 8] = ["type", "enum", "anyOf", "oneOf", "items", "properties", "required", "$schema"];

pub fn declarations(tools: &[Json], losses: &mut Losses) -> String {
    let mut writer = Writer { out: "namespace functions {\n\n".into(), losses };
    for function in tools.iter().map(function_of) {
        let parameters = function.get("parameters");
        writer.note_unwritten(parameters, false);
        writer.comment(function.get("description"));
        writer.out.extend(["type ", &function.get("name").to_text(Spacing::COMPACT), " = ("]);
        if !properties_of(parameters).is_empty() {
            writer.out.push_str("_: {\n");
            writer.properties(parameters, 0);
            writer.out.push('}');
        }
        writer.out.push_str(") => any;\n\n");
    }
    writer.out + "} // namespace functions"
}

fn properties_of<'j, 'a>(schema: &'j Json<'a>) -> &'j [(Text<'a>, Json<'a>)] {
    schema.get("properties").as_object().map_or(&[], |Object(properties)| properties)
}

struct Writer<'l> {
    out: String,
    losses: &'l mut Losses,
}

impl Writer<'_> {
    fn comment(&mut self, description: &Json) {
        let text = description.to_text(Spacing::COMPACT);
        if !text.is_empty() {
            self.out.extend(["// ", &text, "\n"]);
        }
    }

    fn note_unwritten(&mut self, schema: &Json, is_described: bool) {
        let Json::Object(Object(fields)) = schema else { return };
        for (name, value) in fields {
            let is_written = KNOWN.contains(&&**name) || (is_described && name == "description");
            if !is_written && value.has_text() {
                let nested = if name == "description" { "a nested " } else { "" };
                let kind = format!("{nested}{} in the parameters of one of the tools", shown(name));
                self.losses.add(kind, Fate::NotEstimated, None);
            }
        }
    }

    /// `depth` is the number of objects around it. Only the outermost properties have their descriptions.
    fn properties(&mut self, schema: &Json, depth: usize) {
        let required: HashSet<_> = schema.get("required").items().iter().filter_map(Json::as_text).collect();
        for (name, inner) in properties_of(schema) {
            if depth == 0 {
                self.comment(inner.get("description"));
            }
            self.out.extend([&*"  ".repeat(depth), name, if required.contains(&**name) { ": " } else { "?: " }]);
            self.schema(inner, depth, depth == 0);
            self.out.push_str(",\n");
        }
    }

    fn schema(&mut self, schema: &Json, depth: usize, is_described: bool) {
        self.note_unwritten(schema, is_described);
        let choices = schema.get("enum").items();
        if !choices.is_empty() {
            let written: Vec<_> = choices.iter().map(|choice| choice.written(Spacing::COMPACT)).collect();
            return self.out.push_str(&written.join(" | "));
        }
        let variants = if schema.get("anyOf").is_null() { schema.get("oneOf") } else { schema.get("anyOf") }.items();
        // A list of types stands for the schema with each in turn, and a type that is named twice is written once.
        let mut seen = HashSet::default();
        let listed = schema.get("type").items().iter().filter(|name| seen.insert(name.to_text(Spacing::COMPACT)));
        let listed: Vec<_> = listed.collect();
        if variants.is_empty() && listed.is_empty() {
            return self.of_type(schema, schema.get("type"), depth);
        }
        for at in 0..variants.len() + listed.len() {
            self.out.push_str(if at > 0 { " | " } else { "" });
            match variants.get(at) {
                Some(variant) => self.schema(variant, depth, false),
                None => self.of_type(schema, listed[at - variants.len()], depth),
            }
        }
    }

    fn of_type(&mut self, schema: &Json, name: &Json, depth: usize) {
        match &*name.to_text(Spacing::COMPACT) {
            "array" => {
                self.schema(schema.get("items"), depth, false);
                self.out.push_str("[]");
            }
            "object" => {
                self.out.push_str("{\n");
                self.properties(schema, depth + 1);
                self.out.push('}');
            }
            "integer" => self.out.push_str("number"),
            "" => self.out.push_str("any"),
            other => self.out.push_str(other),
        }
    }
}
