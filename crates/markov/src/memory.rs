//! How much memory the process may use.

use std::fs::read_to_string;
use std::path::{Component, Path};

/// The bytes that a machine is taken to have if it does not say: those of a small one, to be safe.
const ASSUMED_MEMORY: u64 = 4 << 30;

/// Four fifths of what the machine and the control groups allow, which leaves some for other
/// programs. It is at most half the address space, since vectors and allocators reserve addresses
/// that they never touch.
pub(crate) fn available_memory() -> u64 {
    let installed = sysinfo::System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory()
    });
    let installed = installed.filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_MEMORY);
    let allowed = installed.min(group_limit(Path::new("/")).unwrap_or(u64::MAX));
    (allowed / 5 * 4).min(address_space() / 2)
}

/// A version of Linux's control groups. A machine may have both side by side.
struct Version {
    /// What its groups and mounts are listed under. The second version lists nothing.
    controller: &'static str,
    file_system: &'static str,
    usual_folder: &'static str,
    /// Each file of a group that has a limit, and the start of the line that has it. For no limit,
    /// the line says `max` or a vast number.
    limits: &'static [(&'static str, &'static str)],
}

const VERSIONS: [Version; 2] = [
    Version {
        controller: "memory",
        file_system: "cgroup",
        usual_folder: "/sys/fs/cgroup/memory",
        // The inherited limit also covers the groups above a container, which cannot be seen.
        limits: &[("memory.limit_in_bytes", ""), ("memory.stat", "hierarchical_memory_limit ")],
    },
    Version {
        controller: "",
        file_system: "cgroup2",
        usual_folder: "/sys/fs/cgroup",
        limits: &[("memory.max", "")],
    },
];

/// The least limit on the process's control group and those above it, in a file system at `root`.
/// SLURM and systemd set theirs part of the way down.
fn group_limit(root: &Path) -> Option<u64> {
    let read = |path: &Path| read_to_string(root.join(path)).unwrap_or_default();
    let [groups, mounts] = ["proc/self/cgroup", "proc/self/mountinfo"].map(Path::new).map(read);
    let mut limits = Vec::new();
    for version in VERSIONS {
        let group = Path::new(groups.lines().find_map(|line| version.group(line)).unwrap_or("/"));
        let mut places: Vec<_> = mounts.lines().filter_map(|line| version.mount(line)).collect();
        if places.is_empty() {
            places.push(("/".into(), version.usual_folder.into()));
        }
        for (top, folder) in places {
            // In a container the group may be out of sight, and then only the top counts.
            let is_below = |path: &&Path| !path.components().any(|it| it == Component::ParentDir);
            let way_down = group.strip_prefix(top).ok().filter(is_below).unwrap_or(Path::new(""));
            for level in way_down.ancestors() {
                let folder = Path::new(folder.trim_start_matches('/')).join(level);
                for (file, label) in version.limits {
                    let bytes = |line: &str| line.strip_prefix(label)?.trim().parse::<u64>().ok();
                    limits.extend(read(&folder.join(file)).lines().find_map(bytes));
                }
            }
        }
    }
    limits.into_iter().min()
}

impl Version {
    /// The group in a line of `ID:CONTROLLERS:GROUP`, if it is this version's.
    fn group<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        controllers.split(',').any(|name| name == self.controller).then_some(group)
    }

    /// The group and the folder that shows it, in a line of
    /// `ID PARENT DEVICE GROUP FOLDER … - TYPE SOURCE OPTIONS`, if it is this version's.
    fn mount(&self, line: &str) -> Option<(String, String)> {
        let (place, kind) = line.split_once(" - ")?;
        let (file_system, options) = (kind.split(' ').next()?, kind.rsplit(' ').next()?);
        let is_listed = options.split(',').chain([""]).any(|name| name == self.controller);
        let unescaped = |path: &str| path.replace("\\040", " ").replace("\\134", "\\");
        let mut paths = place.split(' ').skip(3).map(unescaped);
        paths.next().zip(paths.next()).filter(|_| file_system == self.file_system && is_listed)
    }
}

#[cfg(unix)]
fn address_space() -> u64 {
    let limits = [rlimit::Resource::AS, rlimit::Resource::DATA].map(|limit| limit.get_soft());
    limits.into_iter().flatten().min().unwrap_or(u64::MAX)
}

#[cfg(not(unix))]
fn address_space() -> u64 {
    u64::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWO: &str = "30 1 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";
    const NO_LIMIT: &str = "9223372036854771712\n";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let of_process = [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)];
        for (path, text) in of_process.iter().chain(files) {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        group_limit(root.path())
    }

    #[test]
    fn the_least_limit_on_the_way_up_holds() {
        let files = [
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "2000\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "10\n"),
        ];
        assert_eq!(limit("0::/slurm/job_7/step_0\n", TWO, &files), Some(2000));
        assert_eq!(limit("0::/slurm/job_7/step_0\n", "", &files), Some(2000));
        assert_eq!(limit("0::/user.slice\n", TWO, &files), None);
    }

    #[test]
    fn version_one_is_found_wherever_it_is_mounted() {
        let mounts = format!("{TWO}36 1 0:33 / /my\\040groups rw - cgroup cgroup rw,cpu,memory\n");
        let files = [
            ("my groups/memory.limit_in_bytes", NO_LIMIT),
            ("my groups/a:b/memory.limit_in_bytes", "3000\n"),
            ("my groups/a:b/task/memory.limit_in_bytes", NO_LIMIT),
            ("my groups/other/memory.limit_in_bytes", "10\n"),
        ];
        assert_eq!(
            limit("5:pids:/other\n4:cpu,memory:/a:b/task\n0::/\n", &mounts, &files),
            Some(3000)
        );
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        let mounts = "36 1 0:33 /pods/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n";
        let files = [
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", NO_LIMIT),
            ("sys/fs/cgroup/memory/memory.stat", "cache 5\nhierarchical_memory_limit 4000\n"),
            ("sys/fs/cgroup/memory/inner/memory.limit_in_bytes", "1000\n"),
        ];
        assert_eq!(limit("4:memory:/pods/abc\n", mounts, &files), Some(4000));
        assert_eq!(limit("4:memory:/pods/abc/inner\n", mounts, &files), Some(1000));
        let files = [("sys/fs/cgroup/memory.max", "500"), ("sys/fs/other/memory.max", "10")];
        assert_eq!(limit("0::/../other\n", TWO, &files), Some(500));
    }
}
