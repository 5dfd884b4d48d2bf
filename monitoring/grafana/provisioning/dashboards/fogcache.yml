apiVersion: 1

providers:
  - name: fogcache
    type: file
    options:
      path: /etc/grafana/dashboards
