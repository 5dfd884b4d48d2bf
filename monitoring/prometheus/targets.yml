# One address for each agent. Prometheus notices a change to this file without a restart.
- targets: ["127.0.0.1:9464"]
