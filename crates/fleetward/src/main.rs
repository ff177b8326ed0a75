fn main() -> std::process::ExitCode {
    fleetward::cli::main()
}
