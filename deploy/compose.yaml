# binmate with its broker, store, history and monitoring. Run ./make-secrets first; see docs/deploy.md.
name: binmate

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates by itself

x-binmate: &binmate
  <<: *service
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  volumes:
    - ${LINE_DIR-../config}:/etc/binmate:ro # by default, the shipped examples

services:
  binmate:
    <<: *binmate
    command: [run, "/etc/binmate/${LINE_FILE:-clutch.toml}"]
    environment:
      BINMATE_MQTT: mqtt://mosquitto:1883
      BINMATE_MQTT_USERNAME: binmate
      BINMATE_MQTT_PASSWORD_FILE: /run/secrets/mqtt-binmate
      BINMATE_REDIS: redis://redis:6379
      BINMATE_REDIS_USERNAME: binmate
      BINMATE_REDIS_PASSWORD_FILE: /run/secrets/redis-binmate
      BINMATE_HISTORY: postgresql://postgres:5432/history?sslmode=disable # The stack's own network
      BINMATE_HISTORY_USERNAME: binmate
      BINMATE_HISTORY_PASSWORD_FILE: /run/secrets/history-binmate
      BINMATE_HTTP_TOKEN_FILE: /run/secrets/http-token
      BINMATE_HTTP_OPERATOR_TOKEN_FILE: /run/secrets/http-operator-token
      # Tokens that the daemon asks for in its log, passed on from .env or the shell.
      BINMATE_RESORT:
      BINMATE_ACCEPT_BOOKS:
    secrets: [mqtt-binmate, redis-binmate, history-binmate, http-token, http-operator-token]
    ports: ["8080:8080"]
    stop_grace_period: 30s
    depends_on:
      mosquitto: { condition: service_started }
      redis: { condition: service_healthy }
      postgres: { condition: service_started } # The line never waits for its history.

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    # A mounted file keeps the host's owner and mode. Mosquitto wants these two to be its own, and
    # closed to everyone else, so it gets copies.
    command:
      - sh
      - -c
      - >-
        install -o mosquitto -g mosquitto -m 600
        /run/secrets/mosquitto-passwords /mosquitto/config/acl /mosquitto/private
        && exec mosquitto -c /mosquitto/config/mosquitto.conf
    tmpfs: [/mosquitto/private]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - broker:/mosquitto/data
    secrets: [mosquitto-passwords]
    ports:
      - "1883:1883"
      - "8883:8883" # in use once conf.d/tls.conf exists

  redis:
    <<: *service
    image: redis:7.2-alpine
    command: [redis-server, /etc/redis/redis.conf]
    volumes:
      - ./redis:/etc/redis:ro
      - store:/data
    secrets: [redis-users, redis-admin]
    stop_grace_period: 30s
    healthcheck:
      test:
        - CMD-SHELL
        - REDISCLI_AUTH=$$(cat /run/secrets/redis-admin) redis-cli --user admin ping | grep PONG
      interval: 5s
      start_period: 60s

  postgres:
    <<: *service
    image: postgres:17-alpine
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/history-admin
    volumes:
      - ./postgres:/docker-entrypoint-initdb.d:ro
      - history:/var/lib/postgresql/data
    secrets: [history-admin, history-binmate, history-reader]
    stop_grace_period: 30s

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-admin
      GF_AUTH_ANONYMOUS_ENABLED: "false"
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets: [grafana-admin, history-reader]
    ports: ["3000:3000"]
    depends_on: [prometheus, postgres]

  # Its parts go into the books like real ones: never start it on a line that is in production.
  simulator:
    <<: *binmate
    profiles: [simulator]
    restart: "no"
    entrypoint: [binmate-sim]
    command: [play, "/etc/binmate/${LINE_FILE:-clutch.toml}", --sets=0, --rate=2]
    environment:
      BINMATE_MQTT: mqtt://mosquitto:1883
      BINMATE_MQTT_USERNAME: simulator
      BINMATE_MQTT_PASSWORD_FILE: /run/secrets/mqtt-simulator
    secrets: [mqtt-simulator]
    healthcheck: { disable: true }
    depends_on:
      binmate: { condition: service_healthy }

volumes:
  broker:
  store:
  history:
  metrics:
  grafana:

secrets:
  mosquitto-passwords: { file: ./secrets/mosquitto-passwords }
  mqtt-binmate: { file: ./secrets/mqtt-binmate }
  mqtt-simulator: { file: ./secrets/mqtt-simulator }
  redis-users: { file: ./secrets/redis-users }
  redis-binmate: { file: ./secrets/redis-binmate }
  redis-admin: { file: ./secrets/redis-admin }
  history-admin: { file: ./secrets/history-admin }
  history-binmate: { file: ./secrets/history-binmate }
  history-reader: { file: ./secrets/history-reader }
  http-token: { file: ./secrets/http-token }
  http-operator-token: { file: ./secrets/http-operator-token }
  grafana-admin: { file: ./secrets/grafana-admin }
