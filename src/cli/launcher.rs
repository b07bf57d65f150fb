//! Finding our shard, as one of several processes.

use std::env;

use reskel::file::failure::{Failure, Result};
use reskel::study::Shard;

/// The variables for a process's rank and the number of ranks. MPI launchers come first, since inside a
/// Slurm job they pass Slurm's variables on unchanged.
const VARIABLES: [[&str; 2]; 5] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ["SLURM_PROCID", "SLURM_NTASKS"],
];

/// Slurm's steps from this number on are not `srun`'s: they hold a batch script, or the shell of `salloc`.
const SPECIAL_STEPS: u64 = 0xffff_fff0;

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

/// What a launcher or a job array gave this process.
pub struct Share {
    pub shard: Shard,
    /// Counted from 1.
    pub number: usize,
    /// What the user should know of it.
    pub remark: Option<String>,
}

/// Each task of a job array has a run of shards, one for each of its ranks.
pub fn share() -> Result<Share> {
    const ALONE: Member = Member { index: 0, count: 1 };
    let (task, rank) = (array_task()?, rank()?);
    if task.is_none() && rank.is_none() {
        let failure =
            Failure::input("--shard auto finds no rank from Open MPI, MPICH or Slurm, and no job array");
        return Err(failure.help("start reskel with mpirun, srun or `sbatch --array`, or give --shard K/N"));
    }
    // The script of an array's task is its only process, however many it was allotted.
    let rank = rank.filter(|rank| rank.is_launched || task.is_none());
    let Rank { member: rank, is_launched } = rank.unwrap_or(Rank { member: ALONE, is_launched: true });
    let task = task.unwrap_or(ALONE);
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
    Ok(Share { shard, number, remark })
}

fn number(name: &str) -> Result<Option<usize>> {
    let parse = |text: String| {
        let number = text
            .trim()
            .parse::<u32>()
            .map_err(|_| Failure::input(format!("{name}={text} is no whole number")));
        number.map(|number| number as usize)
    };
    env::var(name).ok().map(parse).transpose()
}

fn rank() -> Result<Option<Rank>> {
    let is_set = |names: &[&str; 2]| names.iter().all(|name| env::var_os(name).is_some());
    let Some([rank, size]) = VARIABLES.into_iter().find(is_set) else { return Ok(None) };
    let (index, count) = (number(rank)?.unwrap_or(0), number(size)?.unwrap_or(0));
    if index >= count {
        return Err(Failure::input(format!("{rank}={index} is no rank among {size}={count}")));
    }
    let step = env::var("SLURM_STEP_ID").ok().and_then(|step| step.trim().parse::<u64>().ok());
    let is_launched =
        rank != "SLURM_PROCID" || step.map_or(size != "SLURM_NTASKS", |step| step < SPECIAL_STEPS);
    Ok(Some(Rank { member: Member { index, count }, is_launched }))
}

/// Our place in a job array. Slurm gives a list such as `1,3,5` the step 1, so the count of tasks is trusted first.
fn array_task() -> Result<Option<Member>> {
    let variable = |name: &str| number(&format!("SLURM_ARRAY_TASK_{name}"));
    let Some(id) = variable("ID")? else { return Ok(None) };
    let (min, max, count, step) = (variable("MIN")?, variable("MAX")?, variable("COUNT")?, variable("STEP")?);
    let place = || {
        let (offset, span) = (id.checked_sub(min?)?, max?.checked_sub(min?)?);
        let step = count.filter(|&count| count > 1).map_or(step.unwrap_or(1), |count| span / (count - 1));
        let member = Member { index: offset.checked_div(step)?, count: span / step + 1 };
        let is_even =
            offset % step == 0 && count.is_none_or(|count| count == member.count && span % step == 0);
        (is_even && offset <= span).then_some(member)
    };
    place().map(Some).ok_or_else(|| {
        let failure = Failure::input(format!("--shard auto cannot place task {id} in its job array"));
        failure.help("submit evenly spaced tasks, such as --array=1-8 or 0-14:2, or give --shard K/N")
    })
}
