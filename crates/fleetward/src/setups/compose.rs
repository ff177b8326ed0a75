//! The Compose file: an agent that is not root, and a collector that has Docker's socket and no network.

use super::{AgentSetup, SetupValues, indented, packaged};

impl SetupValues {
    pub(super) fn compose(&self) -> AgentSetup {
        let recipe = match self.pin {
            Some(_) => packaged!("docker/agent-pinned.Dockerfile"),
            None => packaged!("docker/agent.Dockerfile"),
        };
        let recipe = recipe.lines().skip_while(|line| line.starts_with('#'));
        // Compose would put its own variables in.
        let recipe = indented(&recipe.collect::<Vec<_>>().join("\n").replace('$', "$$"), 8);
        let mut environment = String::new();
        for (name, value) in [("HUB_PIN", &self.pin), ("NAME", &self.host_name)] {
            environment.extend(value.iter().map(|value| format!("      FLEETWARD_{name}: \"{value}\"\n")));
        }
        // Docker cannot tell when the hub has a newer build for curl.
        let pinned_build = |pin| format!("        HUB_PIN: \"{pin}\"\n      no_cache: true\n");
        let content = packaged!("docker/agent-compose.template")
            .replace("@RECIPE@\n", &recipe)
            .replace("@VERSION@", crate::VERSION)
            .replace("@PINNED_BUILD@\n", &self.pin.as_ref().map(pinned_build).unwrap_or_default())
            .replace("@MORE_ENVIRONMENT@\n", &environment)
            .replace("@HUB_URL@", &self.hub_url)
            .replace("@TOKEN@", self.token.expose_secret());
        AgentSetup::new("compose", "Docker Compose", Some("compose.yaml"), content).with_note(
            "Save it in a new folder that only you can read, then run: docker compose up -d. \
             It builds its image from this hub's download, and needs Compose 2.17 or later.",
        )
    }
}
