//! A netlist as SPICE text.

use std::fmt::{self, Write};

use super::block::{Element, Line};
use super::draws::Routes;
use super::{Block, Device, Directive, Netlist, Number, Subcircuit, inert};
use crate::expression::Expr;

/// Longer lines continue after a `+`, since some simulators cut them.
const LINE_WIDTH: usize = 120;

/// An element's value: a number, or an expression in braces.
pub(super) struct Value<'a>(pub &'a Expr);

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Expr::Number(_) => self.0.fmt(f),
            formula => write!(f, "{{{formula:#}}}"),
        }
    }
}

impl fmt::Display for Netlist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let netlist = &self.0;
        for line in &netlist.header {
            write_comment(f, line)?;
        }
        if !netlist.preamble.is_empty() {
            writeln!(f)?;
        }
        for directive in &netlist.preamble {
            match directive {
                Directive::Trusted(text) => writeln!(f, "{}", text.trim_end())?,
                Directive::Include(path) => writeln!(f, ".include \"{}\"", path.display())?,
                Directive::Library(path, section) => {
                    writeln!(f, ".lib \"{}\" {section}", path.display())?;
                }
            }
        }
        let routes = Routes::of(netlist);
        for subcircuit in &netlist.subcircuits {
            write_subcircuit(f, subcircuit, &routes)?;
        }
        write_block(f, &netlist.top, None, &routes)?;
        if !netlist.commands.is_empty() {
            writeln!(f)?;
        }
        let mut commands = netlist.commands.iter().flat_map(|text| text.lines());
        commands.try_for_each(|line| write_wrapped(f, line))
    }
}

/// The space matters: ngspice runs a line that starts with `*#` as a command.
fn write_comment(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    match text {
        "" => writeln!(f, "*"),
        _ => writeln!(f, "* {text}"),
    }
}

fn write_subcircuit(
    f: &mut fmt::Formatter<'_>,
    subcircuit: &Subcircuit,
    routes: &Routes,
) -> fmt::Result {
    writeln!(f)?;
    for line in subcircuit.description.lines() {
        write_comment(f, &inert(line))?;
    }
    let mut line = format!(".subckt {}", subcircuit.name);
    for port in subcircuit.ports() {
        write!(line, " {port}")?;
    }
    for (name, default) in &subcircuit.parameters {
        write!(line, " {name}={}", Number(*default))?;
    }
    routes.declare(&mut line, subcircuit)?;
    write_wrapped(f, &line)?;
    write_block(f, &subcircuit.body, Some(subcircuit), routes)?;
    writeln!(f, ".ends {}", subcircuit.name)
}

/// Writes the body of `cell`, or the top level, which has a gap before each run of comments.
fn write_block(
    f: &mut fmt::Formatter<'_>,
    block: &Block,
    cell: Option<&Subcircuit>,
    routes: &Routes,
) -> fmt::Result {
    let gap = if cell.is_some() { "" } else { "\n" };
    let mut text = String::new();
    let mut follows_comment = false;
    for line in &block.lines {
        match line {
            Line::Comment(comment) => {
                f.write_str(if follows_comment { "" } else { gap })?;
                write_comment(f, comment)?;
            }
            Line::Element(element) => {
                text.clear();
                write_element(&mut text, element, block)?;
                routes.pass(&mut text, element, cell)?;
                write_wrapped(f, &text)?;
            }
        }
        follows_comment = matches!(line, Line::Comment(_));
    }
    Ok(())
}

fn write_element(text: &mut String, element: &Element, block: &Block) -> fmt::Result {
    write!(text, "{}{}", element.device.letter(), element.name)?;
    for &net in &element.nets {
        write!(text, " {}", block.net_name(net))?;
    }
    write_values(text, &element.device)
}

/// What follows an element's nets.
pub(super) fn write_values(text: &mut String, device: &Device) -> fmt::Result {
    match device {
        Device::Resistor(it) | Device::Capacitor(it) | Device::Vcvs(it) | Device::Vccs(it) => {
            write!(text, " {}", Value(it))
        }
        Device::VoltageSource(source) | Device::CurrentSource(source) => write!(text, " {source}"),
        Device::BehaviouralVoltage(volts) => write!(text, " V = {volts}"),
        Device::BehaviouralCurrent(amperes) => write!(text, " I = {amperes}"),
        Device::Mosfet(mosfet) => {
            write!(text, " {}", mosfet.model)?;
            let values = [mosfet.size, mosfet.areas, mosfet.perimeters, [0.0; 2]];
            let names = ["w", "l", "ad", "as", "pd", "ps", "nrd", "nrs"];
            let mut pairs = names.iter().zip(values.as_flattened());
            pairs.try_for_each(|(name, &value)| write!(text, " {name}={}", Number(value)))
        }
        Device::Passive(part) => {
            write!(text, " {}", part.model)?;
            let mut pairs = part.parameters.iter();
            pairs.try_for_each(|(name, value)| write!(text, " {name}={}", Number(*value)))
        }
        Device::Instance(cell, values) => {
            write!(text, " {}", cell.name)?;
            let mut pairs = values
                .iter()
                .map(|&(at, value)| (&cell.parameters[at].0, value));
            pairs.try_for_each(|(name, value)| write!(text, " {name}={}", Number(value)))
        }
    }
}

fn write_wrapped(f: &mut fmt::Formatter<'_>, line: &str) -> fmt::Result {
    if line.len() <= LINE_WIDTH {
        return writeln!(f, "{line}");
    }
    let mut used = 0;
    for word in line.split(' ') {
        if used > 0 {
            let is_full = used + 1 + word.len() > LINE_WIDTH;
            f.write_str(if is_full { "\n+ " } else { " " })?;
            used = if is_full { 2 } else { used + 1 };
        }
        f.write_str(word)?;
        used += word.len();
    }
    writeln!(f)
}
