"""An F-AP's disk, made to follow the agent's decisions, and read by nginx and by the region's other F-APs."""
