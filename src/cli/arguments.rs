//! The command line. The doc comments here are the text of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use reskel::file::expression::Expression;
use reskel::file::quantity::AXES;
use reskel::study::{Axis, Schedule, Shard};

use super::limits;

/// Stokes flow, potentials and waves around shapes that change, by a fast direct solver
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  reskel example first > first.toml               write a problem to start from
  reskel solve first.toml --output flow.png       solve it and draw the flow
  reskel sweep first.toml --vary height=0:0.6:13  move its cylinder, by updates
  reskel drag part.stl                            the drag of a mesh, with no problem file

Exit status: 0 for an answer, 2 for bad input, 1 for any other failure,
and 128 plus the number of a signal that ended the run."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// List the built-in problems, or print one
    #[command(after_help = "Examples:\n  reskel example\n  reskel example couette | reskel solve -")]
    Example {
        /// The problem to print
        name: Option<String>,
    },
    /// Solve one problem
    #[command(after_help = "\
Examples:
  reskel solve first.toml --set height=0.2 --json
  reskel solve first.toml --output flow.png --output flow.vtu
  reskel solve first.toml --points line.csv --output profile.csv")]
    Solve(Solve),
    /// Solve many cases of one problem by updating one factorization
    #[command(after_help = "\
Examples:
  reskel sweep first.toml --vary height=0:0.6:13 --output drag.png
  reskel sweep first.toml --cases cases.csv --output results.csv
  mpirun -n 8 reskel sweep first.toml --vary height=0:0.6:801 --shard auto --json")]
    Sweep(Sweep),
    /// Run the problem's optimize table
    #[command(after_help = "\
Examples:
  reskel example starfish-heat | reskel optimize - --jobs 2 --output best.png")]
    Optimize(Optimize),
    /// Step the free bodies of a problem in time
    #[command(after_help = "\
Examples:
  reskel example tumbling | reskel simulate - --until 10 --output tumbling.gif
  reskel example sorting > sorting.toml
  reskel simulate sorting.toml --until 4 --frames 60 --output paths.png --output paths.csv")]
    Simulate(Simulate),
    /// Describe a mesh, a drawing or an outline as the solver would read it
    #[command(
        after_help = "Examples:\n  reskel inspect part.stl\n  reskel inspect chip.dxf\n  reskel inspect airfoil.dat --json"
    )]
    Inspect {
        /// A mesh (OBJ, STL, PLY, OFF or Gmsh), a drawing (SVG or DXF), or a table of points
        file: PathBuf,
        /// Take an open mesh, or the open lines of a drawing, as a wall of no thickness
        #[arg(long)]
        sheet: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// The resistance matrix of a mesh in open fluid, or of a problem's boundaries
    #[command(
        alias = "resistance",
        after_help = "\
Examples:
  reskel drag part.stl --scale 1e-3 --viscosity 1e-3 --output towed.png
  reskel drag first.toml --json"
    )]
    Drag {
        #[command(flatten)]
        matrix: Matrix,
        /// The viscosity around a mesh [default: 1]
        #[arg(long, value_parser = number)]
        viscosity: Option<f64>,
    },
    /// The capacitance of a mesh in open space, or the matrix of a problem's boundaries
    #[command(
        after_help = "Examples:\n  reskel capacitance part.obj\n  reskel capacitance wires.toml --json"
    )]
    Capacitance(Matrix),
}

#[derive(Args)]
pub struct Common {
    /// The problem file, or - for standard input
    pub file: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Override a parameter; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, f64)>,
    /// Threads in all [default: every core]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<usize>,
    /// Stop with an error before using more, such as 500MB or 8GiB [default: the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
}

#[derive(Args)]
#[command(next_help_heading = "Output files")]
pub struct FieldFiles {
    /// Write the field as .png, .vtu or .csv; may be repeated
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// Write the traction or flux along the boundaries as .vtu or .csv
    #[arg(long, value_name = "FILE")]
    pub boundary: Option<PathBuf>,
    /// Sample the field at N points along the longest side
    #[arg(long, value_name = "N", requires = "output")]
    pub grid: Option<usize>,
    /// Sample the field at the points in this table instead
    #[arg(long, value_name = "FILE", requires = "output", conflicts_with = "grid")]
    pub points: Option<PathBuf>,
    /// Write boundary .vtu files that meshio opens: with each name as an array, and none of strings
    #[arg(long)]
    pub meshio: bool,
    #[command(flatten)]
    pub view: TreeView,
}

#[derive(Args)]
pub struct TreeView {
    /// Draw the tree, its skeletons and the boxes that the last update touched, as .png
    #[arg(long, value_name = "FILE")]
    pub tree: Option<PathBuf>,
    #[command(flatten)]
    pub part: View,
}

#[derive(Args)]
pub struct View {
    /// Cover only this range of one axis, such as x=-1:2; may be repeated
    #[arg(long, value_name = "AXIS=FROM:TO", value_parser = window)]
    pub window: Vec<(usize, [f64; 2])>,
    /// The cross-section of a 3D problem, such as z=0.5 [default for pictures: y through the bodies]
    #[arg(long, value_name = "AXIS=VALUE", value_parser = slice)]
    pub slice: Option<(usize, f64)>,
}

#[derive(Args)]
pub struct Jobs {
    /// Updates in flight at once; they share the threads
    #[arg(long, value_name = "J", default_value = "1", value_parser = threads)]
    jobs: usize,
    /// Factor every case from nothing
    #[arg(long)]
    fresh: bool,
}

impl Jobs {
    pub fn schedule(&self) -> Schedule {
        Schedule::default().jobs(self.jobs).fresh(self.fresh)
    }
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub common: Common,
    /// Also report the derivatives of all probes and loads by these parameters
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub derivatives: Vec<String>,
    #[command(flatten)]
    pub files: FieldFiles,
}

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    pub common: Common,
    /// Give a parameter COUNT values, ends included; the last --vary runs fastest
    #[arg(long, value_name = "NAME=FROM:TO:COUNT", value_parser = variation, required_unless_present = "cases")]
    pub vary: Vec<Variation>,
    /// Take the cases from a table, with a column for each parameter to vary
    #[arg(long, value_name = "FILE.csv", conflicts_with = "vary")]
    pub cases: Option<PathBuf>,
    #[command(flatten)]
    pub jobs: Jobs,
    /// Run only the K-th of N runs of cases, K from 1; `auto` asks mpirun, srun or a Slurm job array
    #[arg(long, value_name = "K/N", value_parser = shard)]
    pub shard: Option<ShardChoice>,
    /// What to tabulate and draw: an expression in the report's fields; may be repeated
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    pub show: Vec<String>,
    /// Write the cases as .csv or .jsonl, or their curve or landscape as .png; may be repeated
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// Go on from the cases that an interrupted run left beside its first --output
    #[arg(long, requires = "output")]
    pub resume: bool,
    #[command(flatten)]
    pub view: TreeView,
}

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    pub common: Common,
    /// The time at which to end; the run starts at 0
    #[arg(long, value_name = "T", value_parser = duration, allow_hyphen_values = true)]
    pub until: f64,
    /// Report at N even times after the start; the steps are chosen apart from these
    #[arg(long, value_name = "N", default_value = "50", value_parser = frames)]
    pub frames: usize,
    /// What to tabulate: an expression in the report's fields; may be repeated
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    pub show: Vec<String>,
    /// Write the frames as .csv or .jsonl, the paths as .png, or the field as .gif or .pvd; may be repeated
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// Sample the field at N points along the longest side
    #[arg(long, value_name = "N", requires = "output")]
    pub grid: Option<usize>,
    /// Write boundary .vtu files that meshio opens: with each name as an array, and none of strings
    #[arg(long)]
    pub meshio: bool,
    /// Go on from the frames that an interrupted run left beside its first --output
    #[arg(long, requires = "output")]
    pub resume: bool,
    #[command(flatten)]
    pub view: View,
}

#[derive(Args)]
pub struct Optimize {
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub jobs: Jobs,
    #[command(flatten)]
    pub files: FieldFiles,
    /// Write the steps as .csv, or their convergence as .png; may be repeated
    #[arg(long, value_name = "FILE")]
    pub history: Vec<PathBuf>,
}

#[derive(Args)]
#[command(mut_arg("file", |file| file.help("A mesh (OBJ, STL, PLY, OFF or Gmsh), or a problem file")))]
pub struct Matrix {
    #[command(flatten)]
    pub common: Common,
    /// Multiply a mesh's coordinates by this, such as 1e-3 from millimetres to metres
    #[arg(long, value_name = "FACTOR", value_parser = number)]
    pub scale: Option<f64>,
    /// The accuracy to aim at for a mesh [default: 1e-3]
    #[arg(long, value_parser = number)]
    pub tolerance: Option<f64>,
    /// Make a boundary of each named object or separate body of a mesh
    #[arg(long)]
    pub split: bool,
    #[command(flatten)]
    pub files: FieldFiles,
}

#[derive(Clone)]
pub struct Variation {
    pub name: String,
    pub ends: [f64; 2],
    pub count: usize,
}

impl Variation {
    pub fn axis(&self) -> Axis {
        Axis::new(self.ends[0], self.ends[1], self.count)
    }
}

#[derive(Clone, Copy)]
pub enum ShardChoice {
    Given(Shard),
    Auto,
}

type Parsed<T> = Result<T, String>;

/// A number, or an expression of numbers such as `2*pi`.
fn number(text: &str) -> Parsed<f64> {
    let expression = Expression::parse(text).map_err(|error| error.message)?;
    let value = expression.names().is_empty().then(|| expression.evaluate(&[]));
    value.filter(|value| value.is_finite()).ok_or(format!("`{text}` is not a finite number"))
}

/// The name and the `N` values of `name=a:b:..`, where `form` shows how that should look.
fn named<'a, const N: usize>(text: &'a str, form: &str) -> Parsed<(&'a str, [f64; N])> {
    let wrong = || format!("write it as in {form}");
    let (name, values) = text.split_once('=').ok_or_else(wrong)?;
    let values = values.split(':').map(number).collect::<Parsed<Vec<_>>>()?;
    Ok((name.trim(), values.try_into().map_err(|_| wrong())?))
}

fn assignment(text: &str) -> Parsed<(String, f64)> {
    named(text, "gap=0.3").map(|(name, [value])| (name.into(), value))
}

fn variation(text: &str) -> Parsed<Variation> {
    let (name, [from, to, count]) = named(text, "gap=0.2:0.7:11")?;
    if count < 1.0 || count.fract() != 0.0 {
        return Err("the last of the three is the number of values, a whole number from 1".into());
    }
    if !((to - from) * count).is_finite() {
        return Err("the range is past the limit of floating point".into());
    }
    Ok(Variation { name: name.into(), ends: [from, to], count: count as usize })
}

fn axis(name: &str) -> Parsed<usize> {
    AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name)).ok_or("the axes are x, y and z".into())
}

fn window(text: &str) -> Parsed<(usize, [f64; 2])> {
    let (name, [from, to]) = named(text, "x=-1:2")?;
    if !(to - from).is_normal() || (to - from).abs() < 1e-12 * to.abs() {
        return Err("the two ends must differ by more than rounding, and by a finite amount".into());
    }
    Ok((axis(name)?, [from.min(to), from.max(to)]))
}

fn slice(text: &str) -> Parsed<(usize, f64)> {
    let (name, [value]) = named(text, "z=0.5")?;
    Ok((axis(name)?, value))
}

fn count_up_to(limit: usize, text: &str) -> Parsed<usize> {
    let count = text.parse().ok().filter(|count| (1..=limit).contains(count));
    count.ok_or(format!("give a whole number from 1 to the limit of {limit}"))
}

fn threads(text: &str) -> Parsed<usize> {
    count_up_to(limits::THREADS, text)
}

fn duration(text: &str) -> Parsed<f64> {
    Some(number(text)?).filter(|&time| time > 0.0).ok_or("give a time after the start, which is at 0".into())
}

fn frames(text: &str) -> Parsed<usize> {
    count_up_to(limits::FRAMES, text)
}

fn shard(text: &str) -> Parsed<ShardChoice> {
    if text == "auto" {
        return Ok(ShardChoice::Auto);
    }
    let given = |(k, n): (&str, &str)| Shard::new(k.parse::<usize>().ok()?.checked_sub(1)?, n.parse().ok()?);
    text.split_once('/')
        .and_then(given)
        .map(ShardChoice::Given)
        .ok_or("give K/N with K from 1 to N, or auto".into())
}

/// Bytes, from a number and a unit such as `MB`, `MiB` or, as Slurm writes the latter, `M`.
fn size(text: &str) -> Parsed<u64> {
    let text = text.to_lowercase();
    let digits = text.trim_end_matches(char::is_alphabetic);
    let bytes = || {
        let unit = match &text.as_bytes()[digits.len()..] {
            b"" | b"b" => 1.0,
            [prefix, rest @ ..] => {
                let base = match rest {
                    b"b" => 1000_f64,
                    b"" | b"ib" => 1024.0,
                    _ => return None,
                };
                base.powi(1 + b"kmgt".iter().position(|known| known == prefix)? as i32)
            }
        };
        Some(digits.trim().parse::<f64>().ok()? * unit).filter(|&bytes| bytes >= 1.0)
    };
    bytes().map(|bytes| bytes as u64).ok_or("give a size such as 500MB or 8GiB".into())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_options_are_consistent() {
        Arguments::command().debug_assert();
    }

    #[test]
    fn sizes_have_decimal_and_binary_units() {
        for (text, bytes) in [("50MB", 50_000_000), ("1.5 GiB", 3 << 29), ("2g", 2 << 30), ("1e3", 1000)] {
            assert_eq!(size(text), Ok(bytes));
        }
        assert!(["", "MB", "-1MB", "5 apples", "nan", "1µB"].iter().all(|text| size(text).is_err()));
    }
}
