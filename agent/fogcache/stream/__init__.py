"""The long-running agent: Kafka in, Kafka out, checkpoints and health. Start reading at `service.py`."""
