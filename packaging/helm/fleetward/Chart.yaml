apiVersion: v2
name: fleetward
description: The Fleetward hub, and its agent on every node
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.25.0-0"
