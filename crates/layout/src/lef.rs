//! The abstract of a block in LEF.

use crate::circuit::{GROUND, SUPPLY};
use crate::{Nm, Rect, Rules};

fn micrometres(length: Nm) -> String {
    format!("{:.3}", f64::from(length) / 1e3)
}

fn shape(layer: &str, Rect(low, high): Rect) -> String {
    format!(
        "LAYER {layer} ; RECT {} ;",
        [low, high]
            .concat()
            .into_iter()
            .map(micrometres)
            .collect::<Vec<_>>()
            .join(" ")
    )
}

pub(crate) fn write(
    rules: &Rules,
    name: &str,
    outline: Rect,
    pins: &[(String, usize, Rect)],
) -> String {
    let [width, height] = outline.size().map(micrometres);
    let mut text = format!(
        "VERSION 5.7 ;\nBUSBITCHARS \"[]\" ;\nDIVIDERCHAR \"/\" ;\n\nMACRO {name}\n  CLASS BLOCK ;\n  \
         FOREIGN {name} 0 0 ;\n  ORIGIN 0 0 ;\n  SIZE {width} BY {height} ;\n"
    );
    for (net, level, rect) in pins {
        let usage = match net.as_str() {
            SUPPLY => "POWER",
            GROUND => "GROUND",
            _ => "SIGNAL",
        };
        let port = shape(&rules.metals[*level].name, *rect);
        text += &format!(
            "  PIN {net}\n    DIRECTION INOUT ;\n    USE {usage} ;\n    PORT\n      {port}\n    END\n  END {net}\n"
        );
    }
    text += "  OBS\n";
    for (level, metal) in rules.metals.iter().enumerate() {
        // Each metal is blocked up to a track short of its deepest pin.
        let depths = pins.iter().filter(|it| it.1 == level).map(|it| it.2.size());
        let depth = depths
            .map(|[a, b]| a.min(b).max(2 * rules.track) + 2 * rules.track)
            .max();
        text += &format!(
            "    {}\n",
            shape(&metal.name, outline.grown(-depth.unwrap_or(0)))
        );
    }
    text + &format!("  END\nEND {name}\n\nEND LIBRARY\n")
}
