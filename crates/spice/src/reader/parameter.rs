//! The parameters of a subcircuit, and the order in which they can be evaluated.

use std::collections::{HashMap, HashSet};

use super::expression::{Symbol, Value};
use super::text::Place;
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Parameter {
    pub symbol: Symbol,
    /// A fault in an included file waits until something uses the parameter.
    pub value: Result<Value>,
    pub place: Place,
}

/// Keeps the last definition of each parameter, and puts each after those that it uses.
pub(super) fn in_order(mut all: Vec<Parameter>, declared: &mut HashSet<Symbol>) -> Vec<Parameter> {
    let mut ordered = Vec::with_capacity(all.len());
    all.reverse();
    all.retain(|parameter| declared.insert(parameter.symbol));
    all.reverse();
    let position: HashMap<Symbol, usize> = all.iter().map(|p| p.symbol).zip(0..).collect();
    let mut users = vec![Vec::new(); all.len()];
    let mut waits_for = vec![0_usize; all.len()];
    for (user, parameter) in all.iter().enumerate() {
        // A parameter's own name means the caller's parameter of that name.
        let others = parameter
            .value
            .iter()
            .flat_map(Value::parameters)
            .filter(|&used| used != parameter.symbol);
        for &used in others.filter_map(|used| position.get(&used)) {
            users[used].push(user);
            waits_for[user] += 1;
        }
    }
    let mut ready: Vec<usize> = (0..all.len())
        .rev()
        .filter(|&at| waits_for[at] == 0)
        .collect();
    let mut waiting: Vec<Option<Parameter>> = all.into_iter().map(Some).collect();
    while let Some(next) = ready.pop() {
        ordered.extend(waiting[next].take());
        for &user in &users[next] {
            waits_for[user] -= 1;
            ready.extend((waits_for[user] == 0).then_some(user));
        }
    }
    let error = || Error::input("parameters here are defined in terms of one another");
    let stuck = waiting.into_iter().flatten();
    ordered.extend(stuck.map(|it| Parameter {
        value: Err(error()),
        ..it
    }));
    ordered
}
