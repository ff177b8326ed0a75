fn main() -> std::process::ExitCode {
    fleetward_agent::cli::main()
}
