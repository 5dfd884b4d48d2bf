# Stands in for monitoring/prometheus/targets.yml inside the stack.
- targets: ["agent:9464"]
