//! Finding our shard, as one of several processes.

use std::collections::HashMap;
use std::ops::Range;
use std::{env, fs};

use reskel::file::failure::{Failure, Result};
use reskel::study::Shard;

/// The variables for a process's rank and the number of ranks. They come before Slurm's, which MPI launchers pass on
/// unchanged inside a job.
const MPI_VARIABLES: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
];

/// The steps that `srun` starts. The others hold a batch script or the shell of `salloc`, and Slurm writes their
/// numbers as huge or as negative ones.
const LAUNCHED_STEPS: Range<i64> = 0..0xffff_fff0;

/// One of several, counted from 0.
#[derive(Clone, Copy)]
struct Member {
    index: usize,
    count: usize,
}

struct Rank {
    member: Member,
    /// Whether something has started the other ranks. A batch script has Slurm's variables without that.
    is_launched: bool,
}

struct ArrayTask {
    member: Member,
    /// What its place rests on, if Slurm's variables do not settle that.
    assumption: Option<String>,
}

/// What a launcher or a job array gave this process.
pub struct Share {
    pub shard: Shard,
    /// Counted from 1.
    pub number: usize,
    pub count: usize,
    pub is_in_array: bool,
    /// What the user should know of it.
    pub remarks: Vec<String>,
}

pub fn share() -> Result<Share> {
    let variables =
        env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let control_groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    Environment { variables: variables.collect(), control_groups }.share()
}

/// What to do in place of submitting part of an array.
pub const REPEAT_A_TASK: &str = "to repeat a task, submit the whole array again, \
    or run its shard alone, as in `--shard 3/4 --output cases.3.csv`";

struct Environment {
    variables: HashMap<String, String>,
    /// Linux's list of those of the process.
    control_groups: String,
}

impl Environment {
    /// Each task of a job array has a run of shards, one for each of its ranks.
    fn share(&self) -> Result<Share> {
        const ALONE: Member = Member { index: 0, count: 1 };
        let (task, rank) = (self.array_task()?, self.rank()?);
        let is_in_array = task.is_some();
        if !is_in_array && rank.is_none() {
            let failure =
                Failure::input("--shard auto finds no rank from Open MPI, MPICH or Slurm, and no job array");
            return Err(
                failure.help("start reskel with mpirun, srun or `sbatch --array`, or give --shard K/N")
            );
        }
        // The script of an array's task is its only process, however many it was allotted.
        let rank = rank.filter(|rank| rank.is_launched || !is_in_array);
        let Rank { member: rank, is_launched } = rank.unwrap_or(Rank { member: ALONE, is_launched: true });
        let ArrayTask { member: task, assumption } =
            task.unwrap_or(ArrayTask { member: ALONE, assumption: None });
        let (index, count) = (task.index * rank.count + rank.index, task.count * rank.count);
        let (number, shard) = (index + 1, Shard::new(index, count).expect("each index is below its count"));
        let remark = (count > 1 && rank.index == 0).then(|| {
            let share = format!("this process runs only shard {number} of {count}");
            if is_launched {
                // No variable tells the first rank from the shell of `srun --pty`, where the other ranks run nothing.
                format!("note: {share}, and leaves the rest to the others")
            } else {
                format!("warning: {share}, and without srun nothing runs the others")
            }
        });
        Ok(Share {
            shard,
            number,
            count,
            is_in_array,
            remarks: remark.into_iter().chain(assumption).collect(),
        })
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(|text| text.trim())
    }

    fn has(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    fn number(&self, name: &str) -> Result<Option<usize>> {
        let parse = |text: &str| {
            let number = text.parse::<u32>().map(|number| number as usize);
            number.map_err(|_| Failure::input(format!("{name}={text} is no whole number")))
        };
        self.text(name).map(parse).transpose()
    }

    fn rank(&self) -> Result<Option<Rank>> {
        let is_launched = self.is_launched_by_srun();
        let mut sizes = ["SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"];
        if !is_launched {
            sizes.reverse();
        }
        let mpi =
            MPI_VARIABLES.into_iter().filter(|&[rank, _]| rank != "PMI_RANK" || !self.has_inherited_pmi());
        let slurm = sizes.map(|size| (["SLURM_PROCID", size], is_launched));
        let mut candidates = mpi.map(|names| (names, true)).chain(slurm);
        let found = candidates.find(|(names, _)| names.iter().all(|name| self.has(name)));
        let Some(([rank, size], is_launched)) = found else { return Ok(None) };
        let (index, count) = (self.number(rank)?.unwrap_or(0), self.number(size)?.unwrap_or(0));
        if index >= count {
            return Err(Failure::input(format!("{rank}={index} is no rank among {size}={count}")));
        }
        Ok(Some(Rank { member: Member { index, count }, is_launched }))
    }

    /// Whether the rank is one that `srun` gave the shell from which this job was submitted. MPICH's launcher leaves
    /// `PMI_JOBID` as it finds it, but has a variable of its own.
    fn has_inherited_pmi(&self) -> bool {
        let owner = self.text("PMI_JOBID").and_then(|step| step.split_once('.')).map(|(job, _)| job);
        owner.zip(self.text("SLURM_JOB_ID")).is_some_and(|(owner, job)| owner != job)
            && !self.is_launched_by_srun()
            && !self.has("MPI_LOCALRANKID")
    }

    /// A batch script inherits the variables of any step from which it was submitted, and older Slurm leaves even
    /// the number of that step. So they are held against what Slurm sets anew for every process.
    fn is_launched_by_srun(&self) -> bool {
        match self.text("SLURM_STEP_ID").and_then(|step| step.parse().ok()) {
            Some(step) if !LAUNCHED_STEPS.contains(&step) => return false,
            None if !self.has("SLURM_STEP_NUM_TASKS") => return false,
            _ => {}
        }
        // A script is rank 0, and the only rank on its node.
        let ranks_on_node = self.text("SLURM_GTIDS");
        if self.text("SLURM_PROCID") != Some("0") || ranks_on_node.is_some_and(|ranks| ranks != "0") {
            return true;
        }
        if let Some((_, step)) = self.control_groups.split_once("/step_") {
            return step.starts_with(|first: char| first.is_ascii_digit());
        }
        let first_count = |name| self.text(name)?.split([',', '(']).next()?.parse::<usize>().ok();
        let lacks_neighbours = ranks_on_node.is_some() && first_count("SLURM_STEP_TASKS_PER_NODE") > Some(1);
        let exceeds_job =
            first_count("SLURM_NTASKS").is_some_and(|job| first_count("SLURM_STEP_NUM_TASKS") > Some(job));
        // The task of an array has no terminal of its own.
        let is_from_shell = self.has("SLURM_PTY_PORT") && self.has("SLURM_ARRAY_TASK_ID");
        !(lacks_neighbours || exceeds_job || is_from_shell)
    }

    /// Our place in a job array. Of a list such as `1,3,5`, Slurm tells only the ends and the count, with the step 1.
    fn array_task(&self) -> Result<Option<ArrayTask>> {
        let variable = |name: &str| self.number(&format!("SLURM_ARRAY_TASK_{name}"));
        let Some(id) = variable("ID")? else { return Ok(None) };
        let (count, told_step) = (variable("COUNT")?, variable("STEP")?.unwrap_or(1));
        let unplaced = || {
            let failure = Failure::input(format!("--shard auto cannot place task {id} in its job array"));
            failure.help("submit evenly spaced tasks, such as --array=1-8 or 0-14:2, or give --shard K/N")
        };
        let ends = variable("MIN")?.zip(variable("MAX")?);
        let (min, max) = ends.filter(|&(min, max)| (min..=max).contains(&id)).ok_or_else(unplaced)?;
        if min == max && id > 1 {
            let message =
                format!("task {id} is alone in its job array, so --shard auto would give it all the cases");
            return Err(Failure::input(message).help(REPEAT_A_TASK));
        }
        let (offset, span) = (id - min, max - min);
        // Three tasks are the first, the last and the other, however they are spaced.
        if count == Some(3) && span >= 2 {
            let index = usize::from(id > min) + usize::from(id == max);
            return Ok(Some(ArrayTask { member: Member { index, count: 3 }, assumption: None }));
        }
        let step = count.filter(|&count| count > 1).map_or(told_step, |count| span / (count - 1));
        let member = Member { index: offset.checked_div(step).ok_or_else(unplaced)?, count: span / step + 1 };
        if offset % step != 0 || count.is_some_and(|count| count != member.count || span % step != 0) {
            return Err(unplaced());
        }
        let assumption = (step != told_step && member.count > 2).then(|| {
            format!(
                "warning: Slurm does not tell which tasks the array lists, so they are taken as {min}-{max}:{step}; \
                 if they are others, some cases are not run"
            )
        });
        Ok(Some(ArrayTask { member, assumption }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `$` stands for `SLURM_`, and `@` for `SLURM_ARRAY_TASK_`.
    fn share(variables: &str, control_groups: &str) -> Result<Share> {
        let variables = variables.replace('@', "$ARRAY_TASK_").replace('$', "SLURM_");
        let pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
        let variables = pairs.map(|(name, value)| (name.into(), value.into())).collect();
        Environment { variables, control_groups: control_groups.into() }.share()
    }

    /// What each of the tasks of `sbatch --array=LIST` gets.
    fn listed(ids: &[usize]) -> Vec<Result<Share>> {
        let array = format!("@MIN={} @MAX={} @COUNT={} @STEP=1", ids[0], ids[ids.len() - 1], ids.len());
        ids.iter().map(|id| share(&format!("@ID={id} {array}"), "")).collect()
    }

    #[test]
    fn every_list_is_covered_or_no_task_is_silent() {
        for members in 1..1_u32 << 10 {
            let ids = Vec::from_iter((0..10).filter(|id| members >> id & 1 == 1));
            let shares = listed(&ids);
            let numbers = Vec::from_iter(shares.iter().flatten().map(|share| (share.number, share.count)));
            assert!(numbers.is_sorted_by(|a, b| a.0 < b.0), "{ids:?} has a shard twice");
            let is_covered = numbers == Vec::from_iter((1..=ids.len()).map(|number| (number, ids.len())));
            let is_even = ids.windows(3).all(|three| three[0] + three[2] == 2 * three[1]);
            assert_eq!(is_covered, (is_even || ids.len() == 3) && (ids.len() > 1 || ids[0] <= 1), "{ids:?}");
            let warns = |share: &Share| share.remarks.iter().any(|remark| remark.starts_with("warning"));
            assert!(is_covered || shares.iter().flatten().all(warns), "{ids:?}");
        }
    }

    #[test]
    fn a_script_is_told_from_the_step_that_submitted_it() {
        let (script, rank) = ((2, 4), (5, 16));
        for (variables, groups, wanted) in [
            ("$STEP_ID=-5", "", script),
            ("$STEP_ID=4294967291", "", script),
            ("$STEP_ID=0 $PTY_PORT=4000", "", script),
            ("$STEP_ID=0 $NTASKS=1", "", script),
            ("$STEP_ID=0 $GTIDS=0 $STEP_TASKS_PER_NODE=2(x2)", "", script),
            ("$STEP_ID=0 $GTIDS=0 $STEP_TASKS_PER_NODE=1(x4)", "0::/job_8/step_batch/user/task_0", script),
            ("$STEP_ID=-5 $JOB_ID=8 PMI_JOBID=7.0 PMI_RANK=0 PMI_SIZE=4", "", script),
            ("$STEP_ID=0 $NTASKS=4", "", rank),
            ("$STEP_ID=0 $GTIDS=0 $STEP_TASKS_PER_NODE=1(x4)", "", rank),
            ("$STEP_ID=0 $PTY_PORT=4000 $GTIDS=0,1 $STEP_TASKS_PER_NODE=2(x2)", "", rank),
            ("$STEP_ID=0 $PTY_PORT=4000 $GTIDS=0", "0::/job_8/step_0/user/task_0", rank),
            ("$STEP_ID=-5 $JOB_ID=8 PMI_JOBID=7.0 PMI_RANK=0 PMI_SIZE=4 MPI_LOCALRANKID=0", "", rank),
            ("$STEP_ID=-5 OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=4", "", rank),
        ] {
            let task = "@ID=2 @MIN=1 @MAX=4 @COUNT=4 @STEP=1 $PROCID=0 $STEP_NUM_TASKS=4";
            let share = share(&format!("{task} {variables}"), groups).unwrap();
            assert_eq!((share.number, share.count), wanted, "{variables}");
        }
    }

    #[test]
    fn a_script_outside_an_array_counts_the_tasks_of_its_own_job() {
        let share = share("$PROCID=0 $STEP_NUM_TASKS=4 $STEP_ID=-5 $NTASKS=1", "").unwrap();
        assert_eq!((share.number, share.count), (1, 1));
    }
}
