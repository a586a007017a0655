apiVersion: 1

datasources:
  - name: History
    uid: history
    type: grafana-postgresql-datasource
    url: postgres:5432
    user: reader
    secureJsonData:
      password: $__file{/run/secrets/history-reader}
    jsonData:
      database: history
      sslmode: disable # The port is reachable only from the stack's own network.
