//! Finds the subcircuit or the model that each statement in use names, and measures the deck.

use super::expression::Value;
use super::item::{Instance, Kind};
use super::parse::{Hierarchy, MAX_DEPTH, MAX_NUMBERS};
use super::text::{Place, Text};
use super::unsupported;
use crate::{Error, Result, bail};

/// The most elements, instances and inner nets of an expanded deck.
const MAX_PARTS: usize = 10_000_000;
/// The most steps in evaluating it. A kit's subcircuit takes over a hundred for one transistor.
const MAX_OPERATIONS: usize = 400_000_000;

/// What a definition expands to.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Size {
    pub elements: usize,
    parts: usize,
    numbers: usize,
    operations: usize,
    depth: usize,
}

impl Size {
    fn check(&self, place: Place, text: &Text<'_>) -> Result<()> {
        if self.parts > MAX_PARTS || self.numbers > MAX_NUMBERS || self.operations > MAX_OPERATIONS
        {
            let error = Error::input(format!(
                "the deck expands to more than {MAX_PARTS} elements, instances and nets, \
                 or {MAX_NUMBERS} numbers, or {MAX_OPERATIONS} operations"
            ));
            return Err(text.locate(place, error));
        }
        Ok(())
    }
}

/// Points each instance under a definition at its subcircuit, and measures the expansion before
/// anything is allocated for it.
pub(super) fn link(
    deck: &mut Hierarchy<'_>,
    index: usize,
    depth: usize,
    sizes: &mut [Option<Size>],
    text: &Text<'_>,
) -> Result<Size> {
    if let Some(size) = sizes[index] {
        return Ok(size);
    }
    let definition = &deck.definitions[index];
    let values = definition.parameters.iter().flat_map(|it| &it.value);
    let formulas: usize = values.map(Value::size).sum();
    let mut size = Size {
        parts: definition.nets.names.len() - definition.ports,
        operations: formulas + definition.parameters.len() + definition.ports,
        ..Size::default()
    };
    for position in 0..definition.items.len() {
        let item = &deck.definitions[index].items[position];
        let place = item.place;
        let locate = |error| text.locate(place, error);
        size.parts += 1;
        size.numbers += item.kind.stored();
        size.operations += item.kind.size();
        if let Kind::Instance(instance) = &item.kind {
            let name = instance.subcircuit;
            let missing = || locate(Error::input(format!("there is no subcircuit `{name:.40}`")));
            let inner = deck.find(name, index).ok_or_else(missing)?;
            if let Some((place, error)) = &deck.definitions[inner].fault {
                return Err(text.locate(*place, error.clone()));
            }
            check_fit(deck, instance, inner).map_err(locate)?;
            if depth + sizes[inner].map_or(0, |known| known.depth) >= MAX_DEPTH {
                let cause =
                    format!("a subcircuit contains itself, or they nest over {MAX_DEPTH} deep");
                return Err(locate(Error::input(cause)));
            }
            if let Kind::Instance(instance) = &mut deck.definitions[index].items[position].kind {
                instance.definition = inner;
            }
            let inner = link(deck, inner, depth + 1, sizes, text)?;
            size.elements += inner.elements;
            size.parts += inner.parts;
            size.numbers += inner.numbers;
            size.operations += inner.operations;
            size.depth = size.depth.max(inner.depth + 1);
        } else {
            size.elements += 1;
            link_model(deck, index, position, text)?;
        }
        size.check(place, text)?;
    }
    let models = deck.definitions[index].models.values();
    size.operations += models
        .map(|&model| deck.models[model].inputs.len())
        .sum::<usize>();
    sizes[index] = Some(size);
    Ok(size)
}

fn check_fit(deck: &Hierarchy<'_>, instance: &Instance<'_>, index: usize) -> Result<()> {
    let name = instance.subcircuit;
    let definition = &deck.definitions[index];
    let (ports, given) = (definition.ports, instance.nets.len());
    if ports != given {
        bail!("`{name:.40}` has {ports} ports, but {given} are connected");
    }
    for (symbol, _) in &instance.arguments {
        let parameter = deck.symbols.names[*symbol];
        if parameter != "m" && !definition.declared.contains(symbol) {
            bail!("`{name:.40}` has no parameter `{parameter:.40}`");
        }
    }
    Ok(())
}

/// Reads the model that an item of the definition `from` names, if it names one.
fn link_model(
    deck: &mut Hierarchy<'_>,
    from: usize,
    position: usize,
    text: &Text<'_>,
) -> Result<()> {
    let item = &mut deck.definitions[from].items[position];
    let place = item.place;
    let Some((name, kinds)) = item.kind.model().map(|it| (it.name, it.kinds)) else {
        return Ok(());
    };
    let owner = deck.find_model(name, from);
    let mut follows_value = false;
    if let Kind::Passive(_, passive) = &mut deck.definitions[from].items[position].kind {
        passive.settle(owner.is_some());
        if passive.model.is_none() {
            return Ok(());
        }
        follows_value = passive.value.is_some();
    }
    let Some(owner) = owner else {
        let cause = match follows_value {
            true => format!("`{name:.40}` is not expected here, and is no model"),
            false => format!("there is no model `{name:.40}`"),
        };
        return Err(text.locate(place, Error::input(cause)));
    };
    deck.symbols.macros.viewpoint = owner;
    let owner = &mut deck.definitions[owner];
    let index = *owner.models.entry(name).or_insert(deck.models.len());
    if index == deck.models.len() {
        deck.models.push(
            owner
                .model_statements
                .parse(name, &mut deck.symbols, text)?,
        );
    }
    let kind = deck.models[index].kind;
    if !kinds.contains(&kind) {
        let what = format!("the model `{name:.40}`, of type `{kind:.40}`, on this element");
        return Err(text.locate(place, unsupported(what)));
    }
    if let Some(model) = deck.definitions[from].items[position].kind.model() {
        model.index = index;
    }
    Ok(())
}
