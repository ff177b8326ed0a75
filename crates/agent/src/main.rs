fn main() -> anyhow::Result<()> {
    println!("{}", serde_json::to_string_pretty(&fleetward_agent::Collector::for_this_machine().collect())?);
    Ok(())
}
