//! Expands subcircuits and evaluates parameters.

use std::collections::HashMap;

use super::expression::{Scope, Symbol, Value};
use super::item::{Instance, Item, Kind, Options};
use super::parse::{Definition, Hierarchy, MAX_DEPTH, MAX_NUMBERS, store};
use super::text::Text;
use super::{Circuit, Element, Label, Name, Node, Part, commands, is_ground};
use crate::progress::check_interrupt;
use crate::{Error, Result, Warning, bail};

/// The most elements, instances and inner nets of an expanded deck.
const MAX_PARTS: usize = 10_000_000;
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
    let multiplier = deck.symbols.intern("m");
    let command_values = commands::compile(&deck.commands, &mut deck.symbols, text)?;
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
    };
    flattener.expand(
        0,
        Frame {
            instance: 0,
            first_node: 0,
            copies: 1.0,
        },
        &[],
    )?;
    let Flattener {
        mut circuit,
        scope,
        shorts,
        ..
    } = flattener;
    if shorts > 0 {
        let message = format!("{shorts} resistances that work out as 0 are taken as 1 milliohm");
        circuit
            .warnings
            .push(Warning::new(message, "a source of 0 V is an exact short"));
    }
    commands::apply(command_values, &scope, &mut circuit, text)?;
    Ok(circuit)
}

/// What a definition expands to.
#[derive(Debug, Clone, Copy, Default)]
struct Size {
    elements: usize,
    parts: usize,
    numbers: usize,
    depth: usize,
}

/// Points each instance under a definition at its subcircuit, and measures the expansion before
/// anything is allocated for it.
fn link(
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
    let formulas: usize = definition.parameters.iter().map(|p| p.value.size()).sum();
    let mut size = Size {
        parts: definition.nets.names.len() - definition.ports,
        numbers: formulas + definition.ports,
        ..Size::default()
    };
    for position in 0..definition.items.len() {
        let item = &deck.definitions[index].items[position];
        let place = item.place;
        let locate = |error| text.locate(place, error);
        size.parts += 1;
        size.numbers += item.kind.size();
        if let Kind::Instance(instance) = &item.kind {
            let inner = find_subcircuit(deck, instance, index).map_err(locate)?;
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
            size.depth = size.depth.max(inner.depth + 1);
        } else {
            size.elements += 1;
        }
        if size.parts > MAX_PARTS || size.numbers > MAX_NUMBERS {
            return Err(locate(Error::input(format!(
                "the deck expands to more than {MAX_PARTS} elements, instances and nets, \
                 or {MAX_NUMBERS} numbers"
            ))));
        }
    }
    sizes[index] = Some(size);
    Ok(size)
}

fn find_subcircuit(deck: &Hierarchy<'_>, instance: &Instance<'_>, from: usize) -> Result<usize> {
    let name = instance.subcircuit;
    let missing = || Error::input(format!("there is no subcircuit `{name:.40}`"));
    let index = deck.find(name, from).ok_or_else(missing)?;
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
    Ok(index)
}

/// What a net of a definition becomes in each instance.
#[derive(Debug, Clone, Copy)]
enum Net {
    Port,
    Shared(Node),
    Own(Name),
}

/// The nets of every definition, and the top-level ones that reach into an instance (`x1.mid`).
fn plan_nets<'a>(
    deck: &Hierarchy<'a>,
    circuit: &mut Circuit,
) -> (Vec<Vec<Net>>, HashMap<&'a str, Node>) {
    let (mut globals, mut dotted) = (HashMap::new(), HashMap::new());
    let mut plans = Vec::new();
    for (index, definition) in deck.definitions.iter().enumerate() {
        let plan = |(position, &net): (usize, &&'a str)| {
            let name = store(&mut circuit.names, net);
            let mut add = || circuit.add_node(Label { instance: 0, name });
            match () {
                _ if is_ground(net) => Net::Shared(Node::GROUND),
                _ if deck.is_shared(net) => Net::Shared(*globals.entry(net).or_insert_with(add)),
                _ if position < definition.ports => Net::Port,
                _ if index != 0 => Net::Own(name),
                _ if net.contains('.') => Net::Shared(*dotted.entry(net).or_insert_with(add)),
                _ => Net::Shared(add()),
            }
        };
        plans.push(definition.nets.names.iter().enumerate().map(plan).collect());
    }
    (plans, dotted)
}

impl Circuit {
    fn add_node(&mut self, label: Label) -> Node {
        self.nodes.push(label);
        Node(self.nodes.len() as u32 - 1)
    }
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
    shadowed: Vec<(Symbol, Option<f64>)>,
    shorts: usize,
}

impl Flattener<'_, '_> {
    /// Adds an instance whose ports are already in `nodes`, and whose sorted `arguments` are bound.
    fn expand(&mut self, index: usize, frame: Frame, arguments: &[(Symbol, f64)]) -> Result<()> {
        let (definition, text) = (&self.definitions[index], self.text);
        for parameter in &definition.parameters {
            if arguments
                .binary_search_by_key(&parameter.symbol, |given| given.0)
                .is_err()
            {
                let value = self.scope.evaluate(&parameter.value);
                self.bind(
                    parameter.symbol,
                    value.map_err(|e| text.locate(parameter.place, e))?,
                );
            }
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

    fn bind(&mut self, symbol: Symbol, value: f64) {
        self.shadowed
            .push((symbol, self.scope.values[symbol].replace(value)));
    }

    fn add(&mut self, item: &Item<'_>, frame: Frame) -> Result<()> {
        let (text, place) = (self.text, item.place);
        let label = Label {
            instance: frame.instance,
            name: item.name,
        };
        let node = |net: u32| self.nodes[frame.first_node + net as usize];
        let (plus, minus, part) = match &item.kind {
            Kind::Linear {
                letter,
                nets,
                value,
                options,
            } => {
                let [plus, minus, control @ ..] = nets.map(node);
                (
                    plus,
                    minus,
                    self.linear(*letter, control, value, options.as_deref(), frame),
                )
            }
            Kind::Source { letter, nets, text } => {
                let ([plus, minus], source) = (nets.map(node), self.circuit.sources.len());
                let (part, scale) = match letter {
                    b'v' => (Part::Voltage { source }, 1.0),
                    _ => (Part::Current { source }, frame.copies),
                };
                let evaluated = text.evaluate(&self.scope, scale);
                (
                    plus,
                    minus,
                    evaluated
                        .map(|new| self.circuit.sources.push(new))
                        .map(|()| part),
                )
            }
            Kind::Instance(instance) => return self.add_instance(item, instance, frame),
        };
        let part = part.map_err(|error| text.locate(place, error))?;
        self.circuit.elements.push(Element {
            plus,
            minus,
            part,
            label,
            place,
        });
        Ok(())
    }

    fn linear(
        &mut self,
        letter: u8,
        control: [Node; 2],
        value: &Value,
        options: Option<&Options>,
        frame: Frame,
    ) -> Result<Part> {
        let value = self.scope.evaluate(value)?;
        let optional = |value: Option<&Value>| value.map(|v| self.scope.evaluate(v)).transpose();
        let multiplier = optional(options.and_then(|options| options.multiplier.as_ref()))?;
        let initial = optional(options.and_then(|options| options.initial.as_ref()))?;
        let copies = frame.copies * multiplier.unwrap_or(1.0);
        let scaled = match letter {
            b'r' if value != 0.0 => copies / value,
            _ => copies * value,
        };
        if !scaled.is_finite() {
            bail!("the value of this element is out of range");
        }
        Ok(match letter {
            b'r' if value == 0.0 => {
                self.shorts += 1;
                Part::Resistor {
                    conductance: copies / SHORT,
                }
            }
            b'r' => Part::Resistor {
                conductance: scaled,
            },
            b'c' => Part::Capacitor {
                capacitance: scaled,
                initial,
            },
            b'g' => Part::Vccs {
                control,
                gain: scaled,
            },
            _ => Part::Vcvs {
                control,
                gain: value,
            },
        })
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
            let value = self.scope.evaluate(value);
            let value = value.map_err(|error| self.text.locate(item.place, error))?;
            match *symbol == self.multiplier && !declared.contains(symbol) {
                true => frame.copies *= value,
                false => arguments.push((*symbol, value)),
            }
        }
        arguments.sort_by_key(|given| given.0);
        let outer_bindings = self.shadowed.len();
        for &(symbol, value) in &arguments {
            self.bind(symbol, value);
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
