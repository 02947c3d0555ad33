//! The keys of a spec, and the names that they take.

use serde_json::Value;

use crate::Desk;
use crate::pins::{Facts, check_facts};

fn collect(root: &Value, schema: &Value, path: &str, facts: &mut Facts) {
    if let Some(target) = schema["$ref"].as_str() {
        collect(root, root.pointer(&target[1..]).unwrap(), path, facts);
    }
    let list = |keyword: &str| schema[keyword].as_array().into_iter().flatten();
    for choice in ["anyOf", "oneOf", "allOf"].into_iter().flat_map(list) {
        collect(root, choice, path, facts);
    }
    let names = list("enum").chain([&schema["const"]]);
    let names = names.filter_map(Value::as_str);
    facts.extend(names.map(|name| (format!("{path} ="), name.into())));
    for (key, property) in schema["properties"].as_object().into_iter().flatten() {
        facts.insert((format!("{path}."), key.clone()));
        collect(root, property, &format!("{path}.{key}"), facts);
    }
}

#[test]
fn every_spec_key_is_still_in_the_schema() {
    check_facts("schema.txt", |command| {
        let (schema, mut facts) = (Desk::bare().run(command).exits(0).json(), Facts::new());
        collect(&schema, &schema, "", &mut facts);
        facts
    });
}
