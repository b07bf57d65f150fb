//! A problem file and its solved cases, in whichever dimension it has.

use std::any::Any;
use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::case::{self, Runner};
use super::failure::Failure;
use super::motion::Moment;
use super::problem::{Kind, ProblemFile};
use super::report::{self, Effort};
use super::source::Source;
use super::{Host, derivatives, matrices};
use crate::Solver;
use crate::geometry::Soup;
use crate::simulation::Simulation;

/// Why there is no answer. It is displayed as the command does it: with the lines at fault, and any advice.
#[derive(Clone, Debug)]
pub struct Error(Failure);

impl Error {
    /// Whether the cause lies in the problem, its files or the arguments.
    pub fn is_bad_input(&self) -> bool {
        self.0.is_refusal()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.render(false);
        formatter.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

impl std::error::Error for Error {}

/// How a problem is read.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    folder: PathBuf,
    meshes: Vec<(String, Soup)>,
    is_generated: bool,
}

impl Reader {
    /// Where the paths in a text start from. By default that is the current folder.
    #[must_use]
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Takes `soup` wherever the problem says `mesh = "name"`.
    #[must_use]
    pub fn mesh(mut self, name: impl Into<String>, soup: Soup) -> Self {
        self.meshes.push((name.into(), soup));
        self
    }

    /// Says that a program wrote the text, so that errors do not quote it.
    #[must_use]
    pub fn generated(self) -> Self {
        Self { is_generated: true, ..self }
    }

    /// Reads the problem file at `path`, in any usual encoding. Its paths start from its own folder.
    ///
    /// # Errors
    /// If it, or a file that it names, cannot be read or has a mistake.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Document, Error> {
        self.document(Source::read(path.as_ref()).map_err(Error)?)
    }

    /// Reads the `text` of a problem file.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn parse(&self, text: &str) -> Result<Document, Error> {
        self.document(Source { folder: self.folder.clone(), ..Source::inline("the problem", text) })
    }

    fn document(&self, source: Source) -> Result<Document, Error> {
        let source = Source { is_generated: self.is_generated, ..source };
        ProblemFile::read(source, self.meshes.clone()).map(|file| Document(Arc::new(file))).map_err(Error)
    }
}

/// A problem file, with the geometry that it names. Cloning takes constant time.
#[derive(Clone)]
pub struct Document(Arc<ProblemFile>);

impl Document {
    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.0.dimension
    }

    #[doc(hidden)]
    pub fn file(&self) -> &ProblemFile {
        &self.0
    }

    /// What was mended or assumed in reading it, in sentences.
    pub fn notes(&self) -> Vec<String> {
        self.0.source.encoding_warning().into_iter().chain(self.0.notes().cloned()).collect()
    }

    /// Solves the case in which some `parameters` have other values than the file's.
    ///
    /// # Errors
    /// If there is no such parameter, the problem is refused, or the host's observer cancels.
    pub fn solve(&self, parameters: &[(&str, f64)], host: &Host) -> Result<Case, Error> {
        self.case(self.given(parameters)?, host, None)
    }

    /// Runs `simulation`, and gives each frame to `observer` as soon as it is known. `Break` ends it, with no error.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), at any time, or if a gap becomes too narrow to resolve.
    pub fn simulate(
        &self,
        parameters: &[(&str, f64)],
        simulation: &Simulation,
        host: &Host,
        mut observer: impl FnMut(Frame) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let run = if self.dimension() == 2 { Self::simulate_in::<2> } else { Self::simulate_in::<3> };
        run(self, &self.given(parameters)?, simulation, host, &mut observer).map_err(Error)
    }

    fn simulate_in<const D: usize>(
        &self,
        given: &[(usize, f64)],
        simulation: &Simulation,
        host: &Host,
        observer: &mut dyn FnMut(Frame) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        // Only the first frame has the warnings about the file itself.
        let mut warnings = self.0.check_timing()?;
        Runner::<D>::new(&self.0, host).simulate(simulation, given, Vec::new(), |moment: Moment<D>| {
            let mut report = moment.report(&self.0, Effort::default())?;
            report::warn(&mut report, warnings.drain(..));
            Ok(observer(Frame { report, solver: Arc::new(moment.frame.solver.clone()) }))
        })
    }

    /// The position of each of `parameters`, with its value. They are reversed, so that the last of a repeated name counts.
    fn given(&self, parameters: &[(&str, f64)]) -> Result<Vec<(usize, f64)>, Error> {
        let given = |&(name, value): &(&str, f64)| match self.0.parameters.position(name)? {
            position if value.is_finite() => Ok((position, value)),
            _ => Err(Failure::input(format!("the parameter `{name}` must be finite, not {value}"))),
        };
        parameters.iter().rev().map(given).collect::<Result<_, _>>().map_err(Error)
    }

    fn case(&self, given: Vec<(usize, f64)>, host: &Host, before: Option<&Solved>) -> Result<Case, Error> {
        let (positions, numbers): (Vec<_>, Vec<_>) = given.iter().copied().unzip();
        let values = self.0.parameters.values(&positions, &numbers).map_err(Error)?;
        let solved = match before {
            Some(Solved::Plane(before)) => {
                Runner::new(&self.0, host).solve(values, Some(before)).map(Solved::Plane)
            }
            Some(Solved::Space(before)) => {
                Runner::new(&self.0, host).solve(values, Some(before)).map(Solved::Space)
            }
            None if self.dimension() == 2 => {
                Runner::new(&self.0, host).solve(values, None).map(Solved::Plane)
            }
            None => Runner::new(&self.0, host).solve(values, None).map(Solved::Space),
        };
        Ok(Case {
            document: self.clone(),
            host: host.clone(),
            given,
            solved: Arc::new(solved.map_err(Error)?),
        })
    }
}

enum Solved {
    Plane(case::Case<2>),
    Space(case::Case<3>),
}

/// Evaluates `$body` with `$own` bound to the case of its own dimension.
macro_rules! in_its_dimension {
    ($case:expr, $own:ident => $body:expr) => {
        match &*$case.solved {
            Solved::Plane($own) => $body,
            Solved::Space($own) => $body,
        }
    };
}

/// One solved case of a [`Document`]. Cloning is cheap.
#[derive(Clone)]
pub struct Case {
    document: Document,
    host: Host,
    given: Vec<(usize, f64)>,
    solved: Arc<Solved>,
}

impl Case {
    /// What `reskel solve --json` prints.
    pub fn report(&self) -> &Value {
        in_its_dimension!(self, case => &case.report)
    }

    /// Its solver, if the problem has `D` dimensions.
    pub fn solver<const D: usize>(&self) -> Option<&Solver<D>> {
        in_its_dimension!(self, case => (&case.solver as &dyn Any).downcast_ref())
    }

    /// The case with some further `parameters` changed, by a [fork](Solver::fork). This one stays as it is.
    ///
    /// # Errors
    /// As for [`Document::solve`].
    pub fn update(&self, parameters: &[(&str, f64)]) -> Result<Self, Error> {
        let mut given = self.document.given(parameters)?;
        given.extend(Vec::from_iter(self.given.iter().filter(|old| given.iter().all(|new| new.0 != old.0))));
        self.document.case(given, &self.host, Some(&self.solved))
    }

    /// Its report with the derivatives by some `parameters`, as `reskel solve --derivatives` prints it.
    ///
    /// # Errors
    /// If there is no such parameter, or no derivative by it.
    pub fn derivatives(&self, parameters: &[&str]) -> Result<Value, Error> {
        let file = &self.document.0;
        let fixed = Vec::from_iter(self.given.iter().map(|&(position, _)| position));
        let positions = parameters.iter().map(|name| file.parameters.position(name));
        let positions = positions.collect::<Result<Vec<_>, _>>().map_err(Error)?;
        in_its_dimension!(self, case => {
            derivatives::report_with(&Runner::new(file, &self.host), case, &positions, &fixed).map_err(Error)
        })
    }

    /// Its report with the capacitance matrix, as `reskel capacitance` prints it.
    ///
    /// # Errors
    /// If the equation is not Laplace's, or there is no electrode.
    pub fn capacitance(&self) -> Result<Value, Error> {
        self.with_matrices(Kind::Laplace)
    }

    /// Its report with the resistance and mobility matrices, as `reskel drag` prints it.
    ///
    /// # Errors
    /// If the problem is no flow, or has no such matrices.
    pub fn resistance(&self) -> Result<Value, Error> {
        self.with_matrices(Kind::Stokes)
    }

    fn with_matrices(&self, kind: Kind) -> Result<Value, Error> {
        let file = &self.document.0;
        matrices::check(file, kind).map_err(Error)?;
        in_its_dimension!(self, case => matrices::report_with(&Runner::new(file, &self.host), case))
            .map_err(Error)
    }
}

/// A simulated [`Document`] at one time. Cloning is cheap.
#[derive(Clone)]
pub struct Frame {
    report: Value,
    solver: Arc<dyn Any + Send + Sync>,
}

impl Frame {
    /// One line of what `reskel simulate --json` prints.
    pub fn report(&self) -> &Value {
        &self.report
    }

    /// Its solver, if the problem has `D` dimensions.
    pub fn solver<const D: usize>(&self) -> Option<&Solver<D>> {
        self.solver.downcast_ref()
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Document").field("name", &self.0.source.name).finish_non_exhaustive()
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Case").field("report", self.report()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Frame").field("report", &self.report).finish_non_exhaustive()
    }
}
