//! The checks that a netlist passes before it is written. A simulator lets most of these faults by:
//! it reads a resistor of 0 as a milliohm and runs on with a floating node.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::name::{is_foreign_name, is_name, is_one_line};
use super::{Block, Builder, Device, Directive, Subcircuit};
use crate::expression::Expr;
use crate::{Error, Result};

pub(super) fn validate(netlist: &Builder) -> Result<()> {
    netlist.preamble.iter().try_for_each(check_directive)?;
    let defined = &netlist.subcircuits;
    let fault = |place: &str, cause| Error::input(format!("cannot write {place}: {cause}"));
    for cell in defined {
        let place = format!("the subcircuit {:?}", cell.name);
        check_subcircuit(cell, defined).map_err(|cause| fault(&place, cause))?;
    }
    check_block(&netlist.top, defined).map_err(|cause| fault("the netlist", cause))
}

fn check_directive(directive: &Directive) -> Result<()> {
    match directive {
        Directive::Trusted(_) => Ok(()),
        Directive::Include(path) => check_path(path),
        Directive::Library(path, section) if is_foreign_name(section) => check_path(path),
        Directive::Library(path, section) => {
            Err(Error::input(format!("{section:?} cannot be a section's name")).in_file(path))
        }
    }
}

fn check_path(path: &Path) -> Result<()> {
    let is_quotable = |text: &str| is_one_line(text) && !text.contains(['"', ';', '$']);
    if path.to_str().is_some_and(is_quotable) {
        return Ok(());
    }
    let cause = format!("a SPICE deck cannot name the path {path:?}");
    let help = "move or link the file to a path with no line break, quote, ; or $ in it";
    Err(Error::input(cause).with_help(help))
}

fn check_name(kind: &str, name: &str) -> Result<(), String> {
    let cause = || format!("{name:?} cannot name {kind}: use lower-case letters, digits and _");
    is_name(name).then_some(()).ok_or_else(cause)
}

fn check_subcircuit(cell: &Subcircuit, defined: &[Arc<Subcircuit>]) -> Result<(), String> {
    check_name("a subcircuit", &cell.name)?;
    let mut ports = HashSet::new();
    if let Some(port) = cell.ports().find(|&port| !ports.insert(port)) {
        return Err(format!("two ports are named {port}"));
    }
    for (name, _) in &cell.parameters {
        check_name("a parameter", name)?;
    }
    check_block(&cell.body, defined)
}

fn check_block(block: &Block, defined: &[Arc<Subcircuit>]) -> Result<(), String> {
    block.misfit.clone().map_or(Ok(()), Err)?;
    for net in &block.net_names {
        check_name("a net", net.stem())?;
    }
    let mut names = HashSet::new();
    for element in block.elements() {
        let (letter, name) = (element.device.letter(), &element.name);
        check_name("an element", name.stem())?;
        if !names.insert((letter, name)) {
            return Err(format!("two elements are named {letter}{name}"));
        }
        check_device(&element.device, defined)
            .map_err(|cause| format!("{letter}{name} {cause}"))?;
    }
    Ok(())
}

fn check_device(device: &Device, defined: &[Arc<Subcircuit>]) -> Result<(), String> {
    let is_sound = match device {
        Device::Resistor(Expr::Number(it)) | Device::Capacitor(Expr::Number(it)) => it.is_normal(),
        Device::Resistor(it) | Device::Capacitor(it) | Device::Vcvs(it) | Device::Vccs(it) => {
            is_writable(it)
        }
        Device::BehaviouralVoltage(it) | Device::BehaviouralCurrent(it) => is_writable(it),
        Device::VoltageSource(source) | Device::CurrentSource(source) => source.is_writable(),
        Device::Mosfet(mosfet) => return check_model(&mosfet.model),
        Device::Passive(part) => {
            check_model(&part.model)?;
            let mut pairs = part.parameters.iter();
            pairs.all(|(name, value)| is_foreign_name(name) && value.is_normal())
        }
        Device::Instance(cell, _) if cell.is_external => return check_model(&cell.name),
        Device::Instance(cell, _) if !defined.iter().any(|it| Arc::ptr_eq(it, cell)) => {
            return Err(format!("uses {:?}, which is not defined", cell.name));
        }
        Device::Instance(_, values) => values.iter().all(|(_, value)| value.is_finite()),
    };
    is_sound
        .then_some(())
        .ok_or_else(|| "has a value that is 0 or not finite, or an illegal name".into())
}

fn check_model(name: &str) -> Result<(), String> {
    let cause = || format!("uses {name:?}, which is not a model's name");
    is_foreign_name(name).then_some(()).ok_or_else(cause)
}

pub(super) fn is_writable(expression: &Expr) -> bool {
    let mut is_sound = true;
    expression.walk(&mut |node| match node {
        Expr::Number(number) => is_sound &= number.is_finite(),
        Expr::Parameter(name) | Expr::Current(name) => is_sound &= is_name(name.stem()),
        Expr::Voltage(nets) => is_sound &= nets.iter().all(|net| is_name(net.stem())),
        _ => {}
    });
    is_sound
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expression::v;

    #[track_caller]
    fn refuses(cause: &str, spoil: impl FnOnce(&mut Block, &Arc<Subcircuit>)) {
        let mut netlist = Builder::new("test");
        let mut load = Subcircuit::new("load", &["p"], "a load").sharing(&["vss"]);
        load.body.resistor("load", ["p", "vss"], 1e6);
        let load = netlist.define(load);
        netlist.top.place("one", &load, &[("p", "out")]);
        let text = netlist.clone().finish().unwrap().to_string();
        assert!(text.contains("Xone out vss load"), "{text}");
        spoil(&mut netlist.top, &load);
        let error = netlist.finish().unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }

    #[test]
    fn faults_are_refused_with_their_cause() {
        let (out, stranger) = ([("p", "out")], |name| Subcircuit::new(name, &["p"], ""));
        refuses("is 0", |top, _| top.resistor("a", ["out", "0"], 0.0));
        refuses("not finite", |top, _| top.formula("a", v("out") * f64::NAN));
        refuses("illegal name", |top, _| top.formula("a", v("b)\n.control")));
        refuses("\"Out\"", |top, _| top.resistor("a", ["Out", "0"], 1.0));
        refuses("\"gnd\"", |top, _| top.resistor("a", ["out", "gnd"], 1.0));
        refuses("named Xone", |top, load| top.place("one", load, &out));
        refuses("port p of load open", |top, load| {
            top.place("two", load, &[("vss", "a")])
        });
        refuses("load lacks", |top, load| {
            top.place("two", load, &[("p", "a"), ("q", "b")])
        });
        refuses("does not have", |top, load| {
            top.instance("two", load, &out, &[("w", 1.0)])
        });
        refuses("not defined", |top, _| {
            top.place("two", &stranger("load").into(), &out)
        });
        refuses("model's name", |top, _| {
            top.place("two", &stranger("n\n.control").external().into(), &out)
        });
        let mut netlist = Builder::new("test");
        netlist.include("a\"\n.control");
        assert!(
            netlist
                .finish()
                .unwrap_err()
                .message()
                .contains("cannot name the path")
        );
    }
}
