//! Expands subcircuits and evaluates parameters.

mod cards;
mod controlled;
mod nets;
mod passives;
mod semiconductors;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use super::expression::{Symbol, TEMPER, Value};
use super::item::{Instance, Item, Kind};
use super::link::link;
use super::parameter::Parameter;
use super::parse::{Definition, Hierarchy, store};
use super::scope::{Quantity, Scope};
use super::text::{Place, Text};
use super::{Card, Circuit, Element, Label, Node, Part, commands, options, unsupported};
use crate::progress::check_interrupt;
use crate::{Error, Result, Warning, bail};
use cards::Cards;
use controlled::Reference;
use nets::{Net, plan_nets};
use semiconductors::Kinds;

/// What stands in place of a resistance of zero, in ohms.
pub(super) const SHORT: f64 = 1e-3;

pub(super) fn flatten<'a>(mut deck: Hierarchy<'a>, text: &'a Text<'_>) -> Result<Circuit> {
    let mut sizes = vec![None; deck.definitions.len()];
    let size = link(&mut deck, 0, 0, &mut sizes, text)?;
    let mut circuit = Circuit {
        elements: Vec::with_capacity(size.elements),
        names: std::mem::take(&mut deck.names),
        warnings: std::mem::take(&mut deck.warnings),
        instances: vec![Label::default()],
        ..Circuit::default()
    };
    let name = store(&mut circuit.names, "0");
    circuit.nodes.push(Label { instance: 0, name });
    deck.symbols.macros.viewpoint = 0;
    let multiplier = deck.symbols.intern("m");
    let command_values = commands::compile(&deck.commands, &mut deck.symbols, text)?;
    let guesses = commands::compile(&deck.guesses, &mut deck.symbols, text);
    let mut options = options::Options::parse(&deck.options, &mut deck.symbols, text)?;
    let feels_options = !deck.models.is_empty() || deck.symbols.reads_temperature;
    let (nets, dotted) = plan_nets(&deck, &mut circuit);
    let mut flattener = Flattener {
        scope: Scope::new(std::mem::take(&mut deck.symbols)),
        definitions: &deck.definitions,
        nets: &nets,
        dotted,
        multiplier,
        circuit,
        text,
        nodes: Vec::new(),
        shadowed: Vec::new(),
        shorts: 0,
        cards: Cards::new(&deck.models, text),
        kinds: Kinds::default(),
        passive_cards: HashMap::new(),
        references: Vec::new(),
        first_drawn: None,
    };
    flattener.apply(&mut options);
    let top = Frame {
        instance: 0,
        first_node: 0,
        copies: 1.0,
    };
    let expanded = flattener.expand(0, top, &[]);
    let Flattener {
        mut circuit,
        scope,
        shorts,
        references,
        first_drawn,
        ..
    } = flattener;
    options.check(feels_options, first_drawn.is_some(), &circuit, text)?;
    expanded?;
    controlled::resolve(&references, &mut circuit, text)?;
    if let Some(place) = first_drawn {
        circuit.warnings.push(Warning::new(
            format!(
                "{}: a value here is drawn at random, and ngspice draws other values",
                text.describe(place)
            ),
            "`.options seed=N` gives other draws; to compare engines, write the values out",
        ));
    }
    if shorts > 0 {
        let message = format!("{shorts} resistances that work out as 0 are taken as 1 milliohm");
        circuit
            .warnings
            .push(Warning::new(message, "a source of 0 V is an exact short"));
    }
    commands::apply(command_values, guesses, &scope, &mut circuit, text)?;
    let in_use = deck
        .definitions
        .iter()
        .zip(sizes)
        .filter(|it| it.1.is_some());
    if let Some(place) = in_use.filter_map(|it| it.0.guess).next() {
        pass_over_guess(place, &mut circuit, text)?;
    }
    Ok(circuit)
}

/// A `.nodeset` inside a subcircuit is not read, which may or may not change the answer.
fn pass_over_guess(place: Place, circuit: &mut Circuit, text: &Text<'_>) -> Result<()> {
    if circuit.skips_operating_point() {
        let error = unsupported("`.nodeset` inside a subcircuit, with `uic`,");
        return Err(text.locate(place, error));
    }
    if circuit.needs_newton() {
        circuit.warnings.push(Warning::new(
            format!(
                "{}: `.nodeset` inside a subcircuit is not read",
                text.describe(place)
            ),
            "move it to the top level, and name its nodes as in v(x1.out)",
        ));
    }
    Ok(())
}

/// An instance that is being expanded.
#[derive(Debug, Clone, Copy)]
struct Frame {
    instance: u32,
    /// Where its nets begin in [`Flattener::nodes`].
    first_node: usize,
    /// The product of every `m=` above it.
    copies: f64,
}

struct Flattener<'a, 'd> {
    definitions: &'d [Definition<'a>],
    nets: &'d [Vec<Net>],
    text: &'d Text<'d>,
    dotted: HashMap<&'a str, Node>,
    multiplier: Symbol,
    scope: Scope<'a>,
    circuit: Circuit,
    /// The nets of every open instance.
    nodes: Vec<Node>,
    /// The values that open instances hide, to be put back.
    shadowed: Vec<(Symbol, Option<Quantity>)>,
    shorts: usize,
    cards: Cards<'a, 'd>,
    kinds: Kinds<'a>,
    /// The models of resistors and capacitors, by their variants.
    passive_cards: HashMap<u64, Card>,
    references: Vec<Reference<'a>>,
    /// The first element that a random draw has reached.
    first_drawn: Option<Place>,
}

impl<'a> Flattener<'a, '_> {
    /// Options may use the top level's parameters, which may use the temperature that they set.
    fn apply(&mut self, options: &mut options::Options<'_>) {
        if options.use_parameters() {
            for Parameter { symbol, value, .. } in &self.definitions[0].parameters {
                let value = value.iter().find_map(|it| self.scope.quantity(it).ok());
                self.scope.values[*symbol] = value;
            }
        }
        options.apply(&mut self.scope, &mut self.circuit);
        self.scope.values.fill(None);
        self.scope.values[TEMPER] = Some(Quantity::exact(self.circuit.celsius));
    }

    /// Adds an instance whose ports are already in `nodes`, and whose sorted `arguments` are bound.
    fn expand(
        &mut self,
        index: usize,
        frame: Frame,
        arguments: &[(Symbol, Quantity)],
    ) -> Result<()> {
        let definition = &self.definitions[index];
        for parameter in &definition.parameters {
            if arguments
                .binary_search_by_key(&parameter.symbol, |given| given.0)
                .is_err()
            {
                self.define(parameter)?;
            }
        }
        for &model in definition.models.values() {
            self.cards.enter(model, &self.scope)?;
        }
        self.nodes
            .resize(frame.first_node + self.nets[index].len(), Node::GROUND);
        for (position, net) in self.nets[index].iter().enumerate() {
            self.nodes[frame.first_node + position] = match *net {
                Net::Port => continue,
                Net::Shared(node) => node,
                Net::Own(name) => self.own_node(Label {
                    instance: frame.instance,
                    name,
                }),
            };
        }
        definition
            .items
            .iter()
            .try_for_each(|item| self.add(item, frame))
    }

    fn own_node(&mut self, label: Label) -> Node {
        let reached = match self.dotted.is_empty() {
            true => None,
            false => self.dotted.get(self.circuit.path(label).as_str()).copied(),
        };
        reached.unwrap_or_else(|| self.circuit.add_node(label))
    }

    /// A parameter of an included file that has no value is a fault only where it is used.
    fn define(&mut self, parameter: &Parameter) -> Result<()> {
        let (symbol, place) = (parameter.symbol, parameter.place);
        let value = parameter.value.as_ref().map_err(Error::clone);
        match value.and_then(|value| self.scope.quantity(value)) {
            Ok(value) => self.bind(symbol, Some(value)),
            Err(error) if place.is_in_deck() => return Err(self.text.locate(place, error)),
            Err(error) => {
                let fault = self
                    .text
                    .blame_definition(self.scope.names[symbol], place, &error);
                self.scope.faults.insert(symbol, fault);
                self.bind(symbol, None);
            }
        }
        Ok(())
    }

    fn bind(&mut self, symbol: Symbol, value: Option<Quantity>) {
        let hidden = std::mem::replace(&mut self.scope.values[symbol], value);
        self.shadowed.push((symbol, hidden));
    }

    fn node(&self, net: u32, frame: Frame) -> Node {
        self.nodes[frame.first_node + net as usize]
    }

    /// How many of an element with this `m=` are in parallel.
    fn copies(&self, multiplier: Option<&Value>, frame: Frame) -> Result<f64> {
        let copies = frame.copies * multiplier.map_or(Ok(1.0), |it| self.scope.evaluate(it))?;
        if !copies.is_finite() {
            bail!("the value of this element is out of range");
        }
        Ok(copies)
    }

    fn push(&mut self, item: &Item<'_>, frame: Frame, [plus, minus]: [Node; 2], part: Part) {
        let label = Label {
            instance: frame.instance,
            name: item.name,
        };
        self.circuit.elements.push(Element {
            plus,
            minus,
            part,
            label,
            place: item.place,
        });
    }

    fn add(&mut self, item: &Item<'a>, frame: Frame) -> Result<()> {
        let mut anode = None;
        let (nets, part) = match &item.kind {
            Kind::Plain {
                letter,
                nets,
                value,
            } => {
                let value = self.scope.evaluate(value);
                (
                    *nets,
                    value.and_then(|it| self.lumped(*letter, it, frame.copies, None)),
                )
            }
            Kind::Passive(nets, text) => (*nets, self.passive(text, item.place, frame)),
            Kind::VoltageControlled {
                is_voltage,
                nets,
                gain,
            } => {
                let control = [nets[2], nets[3]].map(|net| self.node(net, frame));
                let part = |gain| match is_voltage {
                    true => Part::Vcvs { control, gain },
                    false => Part::Vccs { control, gain },
                };
                (
                    [nets[0], nets[1]],
                    self.gain(gain, *is_voltage, frame).map(part),
                )
            }
            Kind::Source { letter, nets, text } => {
                let source = self.circuit.sources.len();
                let (part, scale) = match letter {
                    b'v' => (Part::Voltage { source }, 1.0),
                    _ => (Part::Current { source }, frame.copies),
                };
                let evaluated = text.evaluate(&self.scope, scale);
                let added = evaluated.map(|new| self.circuit.sources.push(new));
                (*nets, added.map(|()| part))
            }
            Kind::CurrentControlled(nets, text) => (*nets, self.current_controlled(text, frame)),
            Kind::Behavioural(nets, text) => (*nets, self.behavioural(text, frame)),
            Kind::Diode(device) => {
                let diode = self.diode(item, device, frame);
                anode = diode.as_ref().ok().map(|it| it.0);
                ([device.nets[0], device.nets[1]], diode.map(|it| it.1))
            }
            Kind::Transistor(device) => (
                [device.nets[0], device.nets[2]],
                self.transistor(device, frame),
            ),
            Kind::Instance(instance) => return self.add_instance(item, instance, frame),
        };
        let part = part.map_err(|error| self.text.locate(item.place, error))?;
        let [plus, minus] = nets.map(|net| self.node(net, frame));
        self.push(item, frame, [anode.unwrap_or(plus), minus], part);
        if self.scope.drawn_results.get() > 0 {
            self.first_drawn.get_or_insert(item.place);
        }
        Ok(())
    }

    fn add_instance(
        &mut self,
        item: &Item<'_>,
        instance: &Instance<'_>,
        outer: Frame,
    ) -> Result<()> {
        check_interrupt()?;
        let mut frame = Frame {
            instance: self.circuit.instances.len() as u32,
            first_node: self.nodes.len(),
            copies: outer.copies,
        };
        self.circuit.instances.push(Label {
            instance: outer.instance,
            name: item.name,
        });
        let declared = &self.definitions[instance.definition].declared;
        let mut arguments = Vec::with_capacity(instance.arguments.len());
        for (symbol, value) in &instance.arguments {
            let located = |error| self.text.locate(item.place, error);
            match *symbol == self.multiplier && !declared.contains(symbol) {
                true => frame.copies *= self.scope.evaluate(value).map_err(located)?,
                false => arguments.push((*symbol, self.scope.quantity(value).map_err(located)?)),
            }
        }
        arguments.sort_by_key(|given| given.0);
        let outer_bindings = self.shadowed.len();
        for &(symbol, value) in &arguments {
            self.bind(symbol, Some(value));
        }
        for &net in &instance.nets {
            self.nodes.push(self.nodes[outer.first_node + net as usize]);
        }
        self.expand(instance.definition, frame, &arguments)?;
        self.nodes.truncate(frame.first_node);
        for (symbol, value) in self.shadowed.drain(outer_bindings..).rev() {
            self.scope.values[symbol] = value;
        }
        Ok(())
    }
}
