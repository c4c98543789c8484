# Kafka, two workers, demo traffic, Mosquitto, the MQTT bridge, Prometheus and Grafana.
# See docs/service.md.
# Nothing here has a password, so every port is published on loopback only.
# The health checks bypass any proxy that Docker passes to containers; for wget that is -Y off.

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-worker: &worker
  <<: *service
  build: .
  init: true
  command: [worker]
  environment:
    RANGECAST_BROKER: kafka:19092
    RANGECAST_PARTITIONS: "8"
    # Docker keeps no order when it starts the containers again after a reboot.
    RANGECAST_WAIT_FOR_KAFKA: "true"
  stop_grace_period: 15s
  depends_on:
    kafka:
      condition: service_started

services:
  kafka:
    <<: *service
    image: apache/kafka:4.2.2
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,CONTAINERS://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,CONTAINERS://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,CONTAINERS:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # The workers create the topics, and the state topic must be a compacted one.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # The defaults need three brokers; with them no transaction could begin.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # Demo traffic never ends, and writes gigabytes a day.
      KAFKA_LOG_RETENTION_HOURS: "24"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  # The workers' health check is in the Dockerfile. Their state is in Kafka, so they need no volume.
  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8040:8040"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8041:8040"]

  traffic:
    <<: *worker
    command: [send, --simulate]
    environment:
      RANGECAST_BROKER: kafka:19092
    healthcheck:
      disable: true
    depends_on:
      kafka:
        condition: service_healthy
      worker-1:
        condition: service_healthy

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    # Started as root, it would need capabilities to change to this user.
    user: mosquitto
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./examples/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -t, health, -n]
      interval: 15s

  bridge:
    <<: *worker
    command: [bridge]
    ports: ["127.0.0.1:8050:8040"]
    environment:
      RANGECAST_BROKER: kafka:19092
      RANGECAST_WAIT_FOR_KAFKA: "true"
      RANGECAST_MQTT: mosquitto:1883
      # The examples' network. The simulated traffic has no devices that could acknowledge.
      RANGECAST_NETWORKS: a2
    depends_on:
      worker-1:
        condition: service_healthy
      mosquitto:
        condition: service_healthy

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./dashboards/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 15s

  grafana:
    <<: *service
    image: grafana/grafana:12.3.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    volumes:
      - ./dashboards/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./dashboards/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./dashboards/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      start_period: 30s
    depends_on:
      prometheus:
        condition: service_healthy

volumes:
  kafka:
  mosquitto:
  prometheus:
  grafana:
