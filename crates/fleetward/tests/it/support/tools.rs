//! Other people's programs, which `scripts/test` installs.

pub fn cannot_run(why: &str) {
    assert!(std::env::var_os("CI").is_none(), "this test cannot run: {why}");
    eprintln!("SKIPPED, NOT PASSED: {why}");
}

/// If not, the test must return at once. In CI it fails instead.
pub fn has_tools(names: &[&str]) -> bool {
    let path = std::env::var_os("PATH").unwrap();
    let missing = names.iter().find(|name| !std::env::split_paths(&path).any(|folder| folder.join(name).is_file()));
    missing.inspect(|name| cannot_run(&format!("{name} is missing; scripts/test installs it"))).is_none()
}
