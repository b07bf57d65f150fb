//! The limit on memory that Linux's control groups set, as Slurm, systemd and containers use them.

use std::fs;
use std::path::Path;

/// The least limit of the process's own groups and of all above them, of either version. Files are under `root`.
pub fn memory_limit(root: &Path) -> Option<u64> {
    let read =
        |path: &str| fs::read(root.join(path)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let (groups, mounts) = (read("proc/self/cgroup").ok()?, read("proc/self/mountinfo").ok()?);
    let has_memory = |list: &str| list.split(',').any(|controller| controller == "memory");
    let limit_under = |mount: &str| {
        let (place, kind) = mount.split_once(" - ")?;
        let (file, is_unified) = match Vec::from_iter(kind.split(' '))[..] {
            ["cgroup2", ..] => ("memory.max", true),
            ["cgroup", _, options] if has_memory(options) => ("memory.limit_in_bytes", false),
            _ => return None,
        };
        let own = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            (if is_unified { controllers.is_empty() } else { has_memory(controllers) }).then_some(group)
        })?;
        // A container may have mounted only the part of the hierarchy that it is in.
        let mut paths = place.split(' ').skip(3).map(unescaped);
        let (top, folder) = (paths.next()?, paths.next()?);
        let below = Path::new(own).strip_prefix(top).unwrap_or(Path::new(""));
        let folder = root.join(folder.trim_start_matches('/'));
        // No limit is the word `max`, or a huge number.
        let limit =
            |group: &Path| fs::read_to_string(folder.join(group).join(file)).ok()?.trim().parse().ok();
        below.ancestors().filter_map(limit).min()
    };
    mounts.lines().filter_map(limit_under).min()
}

/// The list of mounts has octal codes for spaces and backslashes.
fn unescaped(path: &str) -> String {
    path.replace("\\040", " ").replace("\\134", "\\")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(name: &str, groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = std::env::temp_dir().join(format!("reskel-cgroup-{name}-{}", std::process::id()));
        for (path, text) in
            [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)].iter().chain(files)
        {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text).unwrap();
        }
        let limit = memory_limit(&root);
        fs::remove_dir_all(root).unwrap();
        limit
    }

    const UNIFIED: &str =
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n35 24 0:30 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw\n";

    #[test]
    fn a_job_has_the_least_limit_above_its_task() {
        let files = [
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "2000\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "10\n"),
        ];
        assert_eq!(limit("job", "0::/slurm/job_7/step_0\n", UNIFIED, &files), Some(2000));
        assert_eq!(limit("free", "0::/user.slice\n", UNIFIED, &files), None);
    }

    #[test]
    fn the_first_version_has_a_hierarchy_for_memory() {
        let mounts = "1 0 0:1 / /cg/cpu rw - cgroup cgroup rw,cpu\n2 0 0:2 / /cg/my\\040memory rw - cgroup cgroup rw,memory\n";
        let files = [
            ("cg/my memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/my memory/slurm/job_7/memory.limit_in_bytes", "3000\n"),
            ("cg/my memory/other/memory.limit_in_bytes", "10\n"),
        ];
        let groups = "5:cpu:/other\n4:memory:/slurm/job_7/step_0\n0::/other\n";
        assert_eq!(limit("first", groups, &format!("{UNIFIED}{mounts}"), &files), Some(3000));
    }

    #[test]
    fn a_container_sees_its_own_group_as_the_top() {
        let mounts = "2 0 0:2 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n";
        let files =
            [("sys/fs/cgroup/memory/memory.limit_in_bytes", "5000"), ("sys/fs/cgroup/memory.max", "4000")];
        assert_eq!(limit("bound", "4:memory:/docker/abc\n", mounts, &files), Some(5000));
        assert_eq!(limit("namespace", "0::/\n", UNIFIED, &files), Some(4000));
    }
}
