//! Takes the random numbers out of a kit's transistors, so that a deck can give them.

/// What the parameters that take a transistor's draws start with. They count from 1.
const PARAMETER: &str = "unit_draw";

/// `models` with a standard normal parameter in place of each `agauss` and `gauss` in the
/// subcircuit `device`, and the names of those parameters. Their default is 0: if it were a draw,
/// ngspice would make it even for an instance that gives a value.
pub(super) fn expose(models: &str, device: &str) -> (String, Vec<String>) {
    let mut cards = cards(models);
    let mut parameters = Vec::new();
    let opens_device = |card: &&mut String| {
        let name = card.split_whitespace().nth(1);
        starts_with(card, ".subckt") && name.is_some_and(|it| it.eq_ignore_ascii_case(device))
    };
    let mut rest = cards.iter_mut();
    if let Some(heading) = rest.find(opens_device) {
        let mut depth = 1;
        for card in rest {
            depth +=
                i32::from(starts_with(card, ".subckt")) - i32::from(starts_with(card, ".ends"));
            if depth == 0 {
                break;
            }
            *card = replace_calls(card, &mut parameters);
        }
        for parameter in &parameters {
            *heading += &format!("\n+ {parameter}=0");
        }
    }
    (cards.join("\n"), parameters)
}

/// Each statement, with its continuation lines.
fn cards(text: &str) -> Vec<String> {
    let mut cards: Vec<String> = Vec::new();
    for line in text.lines() {
        match cards.last_mut() {
            Some(card) if line.starts_with('+') => card.extend(["\n", line]),
            _ => cards.push(line.into()),
        }
    }
    cards
}

fn starts_with(card: &str, keyword: &str) -> bool {
    let first = card.split_whitespace().next();
    first.is_some_and(|it| it.eq_ignore_ascii_case(keyword))
}

/// Adds a name to `parameters` for each call that it replaces.
fn replace_calls(card: &str, parameters: &mut Vec<String>) -> String {
    let is_gap = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let (mut done, mut rest) = (String::new(), card);
    while let Some(start) = rest.find(|c| !is_gap(c)) {
        done += &rest[..start];
        rest = &rest[start..];
        let (word, after) = rest.split_at(rest.find(is_gap).unwrap_or(rest.len()));
        let is_relative = word.eq_ignore_ascii_case("gauss");
        let is_draw = is_relative || word.eq_ignore_ascii_case("agauss");
        let call = is_draw.then(|| arguments(after)).flatten();
        let Some(([mean, spread, sigmas], after)) = call else {
            done += word;
            rest = after;
            continue;
        };
        let parameter = format!("{PARAMETER}{}", parameters.len() + 1);
        let deviation = format!("({spread})/({sigmas})*{parameter}");
        let value = match is_relative {
            true => format!("({mean})*(1+{deviation})"),
            false => format!("({mean})+{deviation}"),
        };
        let is_whole_value = done.trim_end().ends_with('=')
            && !["==", "!=", "<=", ">="]
                .iter()
                .any(|it| done.trim_end().ends_with(it))
            && after.chars().next().is_none_or(char::is_whitespace)
            && !after
                .trim_start_matches([' ', '\t'])
                .starts_with(['+', '-', '*', '/']);
        done += &match is_whole_value {
            true => format!("{{{value}}}"),
            false => format!("({value})"),
        };
        parameters.push(parameter);
        rest = after;
    }
    done + rest
}

/// The three arguments in the brackets that `text` starts with, and what follows those.
fn arguments(text: &str) -> Option<([String; 3], &str)> {
    let text = text.trim_start().strip_prefix('(')?;
    let (mut found, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in text.char_indices() {
        match character {
            ',' | ')' if depth == 0 => {
                found.push(text[start..at].replace("\n+", "").trim().to_owned());
                start = at + 1;
                if character == ')' {
                    return Some((found.try_into().ok()?, &text[start..]));
                }
            }
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_draws_in_the_device_become_parameters() {
        let models = ".param lot=agauss(0,1,3)\n.SUBCKT Fet d g s b\n+ w=1\n\
            .param k=agauss(0, max(a,b),\n+ 3)\n+ my_gauss={2*GAUSS (1,0.1,1)/w} odd=agauss(0,1)\n\
            .ends\n.subckt other a\n.param k=agauss(0,1,1)\n.ends";
        let expected = ".param lot=agauss(0,1,3)\n.SUBCKT Fet d g s b\n+ w=1\n\
            + unit_draw1=0\n+ unit_draw2=0\n\
            .param k={(0)+(max(a,b))/(3)*unit_draw1}\n\
            + my_gauss={2*((1)*(1+(0.1)/(1)*unit_draw2))/w} odd=agauss(0,1)\n\
            .ends\n.subckt other a\n.param k=agauss(0,1,1)\n.ends";
        let (text, parameters) = expose(models, "fet");
        assert_eq!(text, expected);
        assert_eq!(parameters, ["unit_draw1", "unit_draw2"]);
        assert_eq!(expose(models, "absent"), (models.into(), Vec::new()));
    }
}
