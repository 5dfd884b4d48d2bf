# Scrapes the agents listed in targets.yml and evaluates the rules. Paths are relative to this file.
global:
  scrape_interval: 10s # Grafana's datasource states the same figure
  evaluation_interval: 10s

rule_files:
  - recording.yml
  - alerts.yml

scrape_configs:
  - job_name: fogcache # FogcacheDown looks for this name
    file_sd_configs:
      - files: [targets.yml]
