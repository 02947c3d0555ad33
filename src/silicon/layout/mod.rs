//! The chip as a mask: laid out, signed off and extracted. `docs/layout.md` has the method.

mod extraction;
mod figures;
mod parasitics;
mod picture;
mod signoff;
mod template;

use std::fmt;
use std::path::Path as FilePath;

use kinetina_layout::{Class, Mask, Nm, Options, Periphery, Pixel, Rules, gds};
use serde::Serialize;

use super::handover::{TOP, enclose, title, write_sensor};
use crate::circuit::transistor::cells::Cells;
use crate::circuit::transistor::path;
use crate::circuit::transistor::scanned::bench::check_scan;
use crate::circuit::{self, Biases, Builder, Scope};
use crate::design::kit;
use crate::spec::units::{Metres, SquareMetres};
use crate::spec::{Capacitors, keys};
use crate::{Chip, Error, ErrorKind, Output, Result, Warning};
pub use extraction::Extraction;
pub use signoff::{SignOff, SignOffCheck, sign_off};
pub(crate) use signoff::{Tools, find_netgen, try_magic};
use template::Template;

/// The kit of a spec that names none, since the generic one cannot be built.
const USUAL_KIT: &str = "sky130";
const MASK: &str = "sensor.gds";
const SCHEMATIC: &str = "sensor.spice";
const PICTURE: &str = "sensor.png";

/// A chip that has been laid out.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Layout {
    /// The kit's name.
    pub kit: String,
    /// From one pixel to the next, along x and y.
    pub pitch: [Metres; 2],
    /// The width and height of the whole, with its periphery.
    pub size: [Metres; 2],
    /// Where the capacitors are.
    pub capacitors: Capacitors,
    /// Its pins in order, each with what it takes.
    pub pins: Vec<[String; 2]>,
    /// A pitch that could not be kept, and the like.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    files: Vec<(&'static str, Vec<u8>)>,
    #[serde(skip)]
    plan: Plan,
}

/// A chip in a kit that it can be built in, and its pixel.
#[derive(Debug, Clone)]
struct Plan {
    drawn: Drawn,
    template: Template,
    pixel: Pixel,
}

/// A chip with its devices as they are drawn.
#[derive(Debug, Clone)]
struct Drawn {
    chip: Chip,
    cells: Cells,
    rules: Rules,
    signoff: kit::SignOff,
    /// Only their signs count here, and which of them are 0.
    biases: Biases,
}

impl Drawn {
    fn new(chip: &Chip) -> Result<Self> {
        let chip = match chip.process().kit {
            Some(_) => chip.clone(),
            None => chip.with(keys::process::KIT, USUAL_KIT.into())?,
        };
        let mut kit = chip.kit()?;
        (kit.has_own_passives, kit.is_drawn) = (true, true);
        let parts = (
            kit.layout.clone(),
            kit.signoff.clone(),
            &kit.capacitor.device,
        );
        let (Some(rules), Some(signoff), Some(_)) = parts else {
            let cause = format!(
                "the kit {} cannot be laid out: that needs [layout], [signoff] and capacitor.device",
                kit.name
            );
            let help = "use \"sky130\" or \"gf180mcu\", or add those to a kit file of your own";
            return Err(chip.process_error("process.kit", cause).with_help(help));
        };
        if chip.process().ota_file.is_some() {
            let error =
                chip.process_error("process.ota_file", "an OTA of your own cannot be laid out");
            return Err(error.with_help("size the kit's own under [sizes] in a kit file"));
        }
        let (biases, cells) = (
            Biases::estimate(&chip, &kit),
            Cells::new(&kit, [true; 2], 1.0, None),
        );
        Ok(Self {
            chip,
            cells,
            rules,
            signoff,
            biases,
        })
    }

    fn options(&self) -> Options {
        Options {
            overlaps_capacitors: self.chip.layout.capacitors == Capacitors::Over,
            pitch: self
                .chip
                .array()
                .pitch
                .map(|it| (it.0 * 1e9).round().min(1e9) as Nm),
            class: template::class,
        }
    }

    /// The hand-over's netlist, with a diode on each logic input against the antenna effect.
    fn netlist(&self, chip: &Chip) -> Result<(Builder, Vec<[String; 2]>)> {
        let mut netlist = Builder::new(title(chip, &self.cells.kit, "as it is laid out"));
        netlist.note(
            "Matched transistors are in fingers between dummies. Each photodiode is a well, which\n\
             extraction does not see: here it is the small diode on its cathode.",
        );
        let pins = write_sensor(chip, &self.cells, &self.biases, &mut netlist)?;
        netlist.top.comment("Antenna diodes");
        for [pin, _] in pins
            .iter()
            .filter(|it| template::class(&it[0]) == Class::Clock)
        {
            self.cells
                .diode(&mut netlist.top, &format!("antenna_{pin}"), pin, 0.0);
        }
        Ok((netlist, pins))
    }
}

impl Plan {
    fn new(drawn: Drawn) -> Result<Self> {
        let template = Template::new(&drawn)?;
        let pixel = Pixel::new(
            &drawn.rules,
            &drawn.options(),
            &template.parts,
            &template.crossings,
        )?;
        Ok(Self {
            drawn,
            template,
            pixel,
        })
    }

    fn area(&self) -> SquareMetres {
        SquareMetres((f64::from(self.pixel.pitch) / 1e9).powi(2))
    }

    fn check_area(&self) -> Result<()> {
        let (chip, area) = (&self.drawn.chip, self.area());
        let Some(limit) = chip
            .limits()
            .area
            .filter(|limit| area.0 > limit.0 * (1.0 + 1e-9))
        else {
            return Ok(());
        };
        let mut remedies = vec![
            "lower circuit.capacitance",
            "use fewer filters or sheets",
            "raise limits.area",
        ];
        remedies.splice(..0, chip.is_scanned().then_some("lower pixel.photodiode"));
        remedies.splice(
            ..0,
            (chip.layout.capacitors == Capacitors::Beside)
                .then_some("set layout.capacitors = \"over\""),
        );
        remedies.splice(
            ..0,
            (chip.array().pitch.is_some() && self.keeps_pitch()).then_some("lower array.pitch"),
        );
        let cause = format!(
            "a pixel takes {area}, at a pitch of {}, and limits.area is {limit}",
            metres(self.pixel.pitch)
        );
        Err(Error::new(ErrorKind::Layout, cause).with_help(remedies.join(", or ")))
    }

    /// Whether its pitch is the spec's, to within a track.
    fn keeps_pitch(&self) -> bool {
        let wanted = self.drawn.options().pitch;
        wanted.is_none_or(|it| (it - self.pixel.pitch).abs() < self.drawn.rules.track)
    }

    fn pitch_warning(&self) -> Option<Warning> {
        let (wanted, found) = (self.drawn.chip.array().pitch?, metres(self.pixel.pitch));
        (!self.keeps_pitch()).then(|| {
            Warning::new(
                format!("array.pitch is {wanted}, and the layout's is {found}"),
                "set array.pitch to that, or speeds in metres a second will be wrong by their ratio",
            )
        })
    }
}

/// The mask is sound however long a scan takes, but the chip could not be read in time.
fn scan_warning(chip: &Chip) -> Option<Warning> {
    let error = check_scan(chip).err().filter(|_| chip.is_scanned())?;
    Some(Warning::new(
        error.message(),
        error.help().unwrap_or_default(),
    ))
}

fn metres(length: Nm) -> Metres {
    Metres(f64::from(length) / 1e9)
}

/// Lays a chip out, in SKY130 if its spec names no kit. It needs no models, no rule files and no
/// other program, and the same spec always gives the same bytes.
///
/// ```
/// use kinetina::{Chip, Spec, silicon};
///
/// let layout = silicon::layout(&Chip::design(&Spec::load("line-chip")?)?)?;
/// assert!(layout.size[0].0 > 24.0 * layout.pitch[0].0);
/// # Ok::<(), kinetina::Error>(())
/// ```
pub fn layout(chip: &Chip) -> Result<Layout> {
    circuit::check(chip, Scope::Chip)?;
    path::check(chip)?;
    let plan = Plan::new(Drawn::new(chip)?)?;
    plan.check_area()?;
    let (drawn, array) = (&plan.drawn, chip.array());
    plan.pixel.check_array([array.columns, array.rows])?;
    let (netlist, pins) = drawn.netlist(&drawn.chip)?;
    let periphery = Periphery {
        array: [array.columns, array.rows],
        net: &|net, at| plan.template.net(array, net, at).map(|it| it.to_string()),
        parts: &template::periphery(&netlist, &drawn.cells.kit),
        pins: &pins
            .iter()
            .map(|[name, _]| name.clone())
            .collect::<Vec<_>>(),
    };
    let mask = Mask::new(&drawn.rules, &drawn.options(), &plan.pixel, &periphery, TOP)?;
    Ok(Layout {
        kit: drawn.cells.kit.name.clone(),
        pitch: [metres(plan.pixel.pitch); 2],
        size: mask.outline.size().map(metres),
        capacitors: chip.layout.capacitors,
        warnings: plan
            .pitch_warning()
            .into_iter()
            .chain(scan_warning(chip))
            .collect(),
        files: vec![
            (MASK, gds::write(&mask.top)),
            ("sensor.lef", mask.lef(&drawn.rules).into()),
            (SCHEMATIC, enclose(netlist, &pins)?.to_string().into()),
            (PICTURE, picture::png(&drawn.rules, &mask, &plan.pixel)),
        ],
        pins,
        plan,
    })
}

/// The area of a pixel as it is laid out; none unless the spec names a kit that it can be drawn in.
pub(super) fn pixel_area(chip: &Chip) -> Result<Option<SquareMetres>> {
    if chip.process().kit.is_none() {
        return Ok(None);
    }
    match Drawn::new(chip).and_then(Plan::new) {
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        plan => Ok(plan.ok().map(|it| it.area())),
    }
}

impl Layout {
    /// The name and the bytes of each file: `sensor.gds`, `sensor.lef`, `sensor.spice` and `sensor.png`.
    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files
            .iter()
            .map(|(name, bytes)| (*name, bytes.as_slice()))
    }

    /// Stages its files in `folder`.
    pub fn write(&self, folder: impl AsRef<FilePath>, output: &mut Output) -> Result<()> {
        self.files()
            .try_for_each(|(name, bytes)| output.write(folder.as_ref().join(name), bytes))
    }

    fn file(&self, name: &str) -> &[u8] {
        self.files().find(|it| it.0 == name).map_or(&[], |it| it.1)
    }

    pub(crate) fn picture(&self) -> &[u8] {
        self.file(PICTURE)
    }

    pub(crate) fn area(&self) -> SquareMetres {
        self.plan.area()
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [pitch, width, height] =
            [self.pitch[0], self.size[0], self.size[1]].map(|it| it.0 * 1e6);
        let (kit, pins) = (&self.kit, self.pins.len());
        write!(
            f,
            "In {kit}, the pitch is {pitch:.1} µm, and the chip is {width:.0} x {height:.0} µm with {pins} pins. "
        )?;
        f.write_str(match self.capacitors {
            Capacitors::Over => {
                "The capacitors lie over the transistors. No DRC deck checks that, and SkyWater's \
                 rule capm.10 forbids it: layout.capacitors = \"beside\" keeps them clear."
            }
            Capacitors::Beside => "The capacitors lie beside the transistors.",
        })
    }
}
