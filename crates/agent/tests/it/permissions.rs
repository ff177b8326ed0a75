//! A real user without access: the report says what is missing, and the command that it leads to really helps.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use fleetward_wire::Report;
use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
}

#[test]
#[ignore = "needs root and setfacl"]
fn a_denied_socket_and_a_mount_below_a_private_folder_each_come_with_the_command_that_fixes_them() {
    require_root();
    require_tools(&["setfacl", "setpriv"]);
    let folder = TempDir::new().unwrap();
    let root = folder.path();
    fs::create_dir_all(root.join("it's private/disk")).unwrap();
    fs::copy(Agent::PROGRAM, root.join("agent")).unwrap();
    Hub::start_on_socket(&root.join("engine.sock"))
        .respond(|seen| Some(Reply::json(200, if seen.path == "/info" { json!({ "NCPU": 1 }) } else { json!([]) })));
    for (name, mode) in [("", 0o755), ("it's private", 0o700), ("engine.sock", 0o660)] {
        set_mode(&root.join(name), mode);
    }
    let own_problems = || {
        let script = r#"mount -t ramfs /dev/test "it's private/disk"; setpriv --reuid nobody --regid 65534 --clear-groups ./agent once"#;
        let mut command = tool("unshare");
        command.args(["--mount", "sh", "-ec", script]).current_dir(root);
        let report: Report =
            serde_json::from_str(&output_of(command.env("FLEETWARD_CONTAINER_SOCKETS", root.join("engine.sock"))))
                .unwrap();
        let mut problems = report.problems.unwrap_or_default();
        problems.retain(|problem| problem.reason.contains(root.to_str().unwrap()));
        problems
    };

    let problems = own_problems();
    assert_eq!(problems.iter().map(|problem| &problem.collector).collect::<Vec<_>>(), ["file system", "containers"]);
    for problem in problems {
        assert_has(&problem.reason, "Permission denied");
        // As for a program that is started by hand, also if this test runs in a container.
        let path = problem.denied.clone().unwrap().path;
        let fix = problem.denied(&path, "user").fix().unwrap();
        output_of(tool("sh").args(["-ec", &format!(r#"sudo() {{ "$@"; }}; {fix}"#)]).env("USER", "nobody"));
    }
    assert_eq!(own_problems(), []);
}
