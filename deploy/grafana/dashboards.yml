apiVersion: 1
providers:
  - name: lancehms
    type: file
    options:
      path: /etc/grafana/dashboards
