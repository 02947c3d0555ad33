//! Behavioural and current-controlled sources. The currents that they read are found last, since
//! an element may be written after its reader.

use std::cell::LazyCell;
use std::collections::HashMap;

use super::{Flattener, Frame};
use crate::expression::Expr;
use crate::reader::controlled_text::Gain;
use crate::reader::formula::{FormulaText, Input};
use crate::reader::item::CurrentControl;
use crate::reader::{Circuit, Formula, Operand, Part, Text, unsupported};
use crate::{Error, Result, bail};

/// An element's use of the current through another.
pub(super) struct Reference<'a> {
    element: usize,
    /// Which of a formula's operands it is.
    operand: usize,
    name: &'a str,
}

impl<'a> Flattener<'a, '_> {
    pub(super) fn behavioural(&mut self, text: &FormulaText<'a>, frame: Frame) -> Result<Part> {
        let mut operands = Vec::with_capacity(text.inputs.len());
        for input in &text.inputs {
            operands.push(match *input {
                Input::Parameter(symbol)
                    if self.scope.values[symbol].is_none() && self.scope.names[symbol] == "e" =>
                {
                    Operand::Constant(std::f64::consts::E)
                }
                Input::Parameter(symbol) => {
                    Operand::Constant(self.scope.evaluate(&Expr::Parameter(symbol))?)
                }
                Input::Voltage(net) => Operand::Voltage(self.node(net, frame)),
                Input::Current(name) => {
                    Operand::Current(self.refer(name, operands.len(), frame)?)
                }
                Input::Time => Operand::Time,
            });
        }
        let copies = self.copies(text.multiplier.as_ref(), frame)?;
        let Circuit {
            shapes, formulas, ..
        } = &mut self.circuit;
        let shape = *text.shape_index.get_or_init(|| {
            shapes.push(text.shape.clone());
            shapes.len() - 1
        });
        let formula = formulas.len();
        formulas.push(Formula {
            shape,
            operands: operands.into(),
            copies: if text.is_voltage { 1.0 } else { copies },
        });
        Ok(match text.is_voltage {
            true => Part::BehaviouralVoltage { formula },
            false => Part::BehaviouralCurrent { formula },
        })
    }

    pub(super) fn current_controlled(
        &mut self,
        text: &CurrentControl<'a>,
        frame: Frame,
    ) -> Result<Part> {
        let control = self.refer(text.control, 0, frame)?;
        let gain = self.gain(&text.gain, text.is_voltage, frame)?;
        Ok(match text.is_voltage {
            true => Part::Ccvs { control, gain },
            false => Part::Cccs { control, gain },
        })
    }

    /// Current sources in parallel add up, and voltage sources do not.
    pub(super) fn gain(&self, gain: &Gain, is_voltage: bool, frame: Frame) -> Result<f64> {
        let copies = self.copies(gain.multiplier.as_deref(), frame)?;
        let gain = self.scope.evaluate(&gain.value)? * if is_voltage { 1.0 } else { copies };
        if !gain.is_finite() {
            bail!("the value of this element is out of range");
        }
        Ok(gain)
    }

    /// Notes that the next element reads a current. What it gives stands in for that one's index.
    fn refer(&mut self, name: &'a str, operand: usize, frame: Frame) -> Result<usize> {
        // ngspice reads the current of all the copies together, and multiplies it again.
        if frame.copies != 1.0 {
            return Err(unsupported(format!(
                "reading the current of `{name:.40}` inside an instance with `m=`"
            )));
        }
        let element = self.circuit.elements.len();
        self.references.push(Reference {
            element,
            operand,
            name,
        });
        Ok(element)
    }
}

/// Points each reference at the element of its name in the same instance.
pub(super) fn resolve(
    references: &[Reference<'_>],
    circuit: &mut Circuit,
    text: &Text<'_>,
) -> Result<()> {
    let found = find(references, circuit, text)?;
    for (reference, index) in references.iter().zip(found) {
        match &mut circuit.elements[reference.element].part {
            Part::Cccs { control, .. } | Part::Ccvs { control, .. } => *control = index,
            Part::BehaviouralVoltage { formula } | Part::BehaviouralCurrent { formula } => {
                circuit.formulas[*formula].operands[reference.operand] = Operand::Current(index);
            }
            _ => {}
        }
    }
    Ok(())
}

fn find(references: &[Reference<'_>], circuit: &Circuit, text: &Text<'_>) -> Result<Vec<usize>> {
    let local: LazyCell<HashMap<_, _>, _> = LazyCell::new(|| {
        let key = |index: usize| {
            let label = circuit.elements[index].label;
            ((label.instance, circuit.name(label.name)), index)
        };
        circuit.branches().map(key).collect()
    });
    let by_path = LazyCell::new(|| circuit.branches_by_name());
    let find = |&Reference { element, name, .. }: &Reference<'_>| {
        let reader = &circuit.elements[element];
        let instance = reader.label.instance;
        let inner = || (instance == 0).then(|| by_path.get(name))?;
        let found = local.get(&(instance, name)).or_else(inner);
        found.copied().ok_or_else(|| {
            let error = Error::input(format!(
                "there is no voltage source or inductor `{name:.40}`"
            ))
            .with_help("measure a current with a source of 0 V in the same subcircuit");
            text.locate(reader.place, error)
        })
    };
    references.iter().map(find).collect()
}
