apiVersion: 1

providers:
  - name: Rangecast
    folder: Rangecast
    type: file
    options:
      path: /etc/grafana/dashboards
