apiVersion: 1

providers:
  - name: binmate
    type: file
    allowUiUpdates: false # the file is the one source
    options:
      path: /var/lib/grafana/dashboards
