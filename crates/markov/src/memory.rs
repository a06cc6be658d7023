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

/// The two versions of Linux's control groups, which a machine may have side by side.
#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

/// The least limit on the process's control group and those above it, in a file system at `root`.
/// SLURM and systemd set theirs part of the way down.
fn group_limit(root: &Path) -> Option<u64> {
    let read = |path: &str| read_to_string(root.join(path)).unwrap_or_default();
    let (groups, mounts) = (read("proc/self/cgroup"), read("proc/self/mountinfo"));
    let mut limits = Vec::new();
    for version in [Version::One, Version::Two] {
        let group = version.group(&groups).unwrap_or("/");
        let mut places: Vec<Mount> =
            mounts.lines().filter_map(|line| version.mount(line)).collect();
        if places.is_empty() {
            places.push(Mount { group: "/".into(), folder: version.usual_folder().into() });
        }
        for mount in places {
            let top = root.join(mount.folder.trim_start_matches('/'));
            for level in mount.path_to(group).ancestors() {
                limits.extend(version.limit(&top.join(level)));
            }
        }
    }
    limits.into_iter().min()
}

/// A folder that shows a group and those below it.
struct Mount {
    group: String,
    folder: String,
}

impl Mount {
    /// The way down to a group. In a container it may be out of sight, and then only the top
    /// counts.
    fn path_to<'a>(&self, group: &'a str) -> &'a Path {
        match Path::new(group).strip_prefix(&self.group) {
            Ok(path) if path.components().all(|part| part != Component::ParentDir) => path,
            _ => Path::new(""),
        }
    }
}

fn lists_memory(list: &str) -> bool {
    list.split(',').any(|item| item == "memory")
}

impl Version {
    /// The process's group, from lines of `ID:CONTROLLERS:GROUP`.
    fn group(self, groups: &str) -> Option<&str> {
        groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_wanted = match self {
                Self::One => lists_memory(controllers),
                Self::Two => controllers.is_empty(),
            };
            is_wanted.then_some(group)
        })
    }

    /// The mount in a line of `ID PARENT DEVICE GROUP FOLDER … - TYPE SOURCE OPTIONS`, if it has
    /// this version's limits.
    fn mount(self, line: &str) -> Option<Mount> {
        let (place, kind) = line.split_once(" - ")?;
        let is_wanted = match (self, &kind.split(' ').collect::<Vec<_>>()[..]) {
            (Self::One, ["cgroup", _, options]) => lists_memory(options),
            (Self::Two, ["cgroup2", ..]) => true,
            _ => false,
        };
        if !is_wanted {
            return None;
        }
        let unescaped = |path: &str| path.replace("\\040", " ").replace("\\134", "\\");
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Mount { group: paths.next()?, folder: paths.next()? })
    }

    fn usual_folder(self) -> &'static str {
        match self {
            Self::One => "/sys/fs/cgroup/memory",
            Self::Two => "/sys/fs/cgroup",
        }
    }

    /// The limit in one group's folder. Where there is none, it says `max` or a vast number.
    fn limit(self, folder: &Path) -> Option<u64> {
        let read = |name: &str| read_to_string(folder.join(name)).unwrap_or_default();
        let bytes = |text: &str| text.trim().parse::<u64>().ok();
        match self {
            Self::Two => bytes(&read("memory.max")),
            Self::One => {
                // The inherited limit also covers the groups above a container, which cannot be
                // seen.
                let inherited = read("memory.stat")
                    .lines()
                    .find_map(|line| bytes(line.strip_prefix("hierarchical_memory_limit ")?));
                inherited.into_iter().chain(bytes(&read("memory.limit_in_bytes"))).min()
            }
        }
    }
}

#[cfg(unix)]
fn address_space() -> u64 {
    [rlimit::Resource::AS, rlimit::Resource::DATA]
        .iter()
        .filter_map(|resource| resource.get_soft().ok())
        .min()
        .unwrap_or(u64::MAX)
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
