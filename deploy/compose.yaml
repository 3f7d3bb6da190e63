# One plant on one machine. See docs/deployment.md.
name: millwise

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  millwise:
    <<: *confined
    image: millwise:0.1.0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    read_only: true
    tmpfs: ["/tmp:mode=1777"]
    shm_size: 256m
    stop_grace_period: 30s
    environment:
      MILLWISE_PLANT: /plant/plant.yaml
      MILLWISE_ORDERS: /plant/orders.csv
      MILLWISE_CLOCK: ${MILLWISE_CLOCK:-real}
      MILLWISE_DATABASE_FILE: /run/secrets/database-url
      MILLWISE_TOKENS_FILE: /run/secrets/tokens
    secrets: [database-url, tokens]
    volumes:
      - ${MILLWISE_PLANT_FOLDER:-../examples/steel-works}:/plant:ro
      - millwise:/var/lib/millwise # the working folder, for backups and archives
    ports:
      - ${MILLWISE_PUBLISH_ON:-127.0.0.1}:50051:50051
      - ${MILLWISE_PUBLISH_ON:-127.0.0.1}:8080:8080
    networks: [database, monitoring]
    healthcheck:
      # Through a shell, because Podman splits the words of a list at every space.
      test: python -c "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/readyz')"
      interval: 15s
      start_period: 5m # it ends at the first success
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: millwise
      POSTGRES_PASSWORD_FILE: /run/secrets/database-password
    secrets: [database-password]
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      # Over TCP, because the server that first sets the database up answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, millwise]
      interval: 5s
      start_period: 30s

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    secrets: [prometheus-token]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    networks: [monitoring]

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/millwise-plant.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    secrets: [grafana-password]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    networks: [monitoring]

networks:
  database:
    internal: true
  monitoring: {}

volumes:
  millwise: {}
  postgres: {}
  prometheus: {}
  grafana: {}

secrets:
  database-password: {file: secrets/database-password}
  database-url: {file: secrets/database-url}
  grafana-password: {file: secrets/grafana-password}
  prometheus-token: {file: secrets/prometheus-token}
  tokens: {file: secrets/tokens}
