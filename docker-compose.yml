# The service, a persistent Redis and Prometheus. docs/how-to/deploy.md says how to make the tokens.
# The profile "plant" adds an MQTT broker and Alertmanager.
services:
  foreshape:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    ports: ["127.0.0.1:8000:8000"]
    env_file: [{path: .env, required: false}]
    environment:
      FORESHAPE_HOST: 0.0.0.0
      FORESHAPE_PORT: 8000
      FORESHAPE_REDIS_URL: redis://redis:6379
      FORESHAPE_WORKERS: ${FORESHAPE_WORKERS:-2}
      FORESHAPE_LOG_FORMAT: ${FORESHAPE_LOG_FORMAT:-json}
      FORESHAPE_JUDGE_TOKEN: ${FORESHAPE_JUDGE_TOKEN:-}
      FORESHAPE_MANAGE_TOKEN: ${FORESHAPE_MANAGE_TOKEN:?make one with openssl rand -hex 24}
      FORESHAPE_READ_TOKEN: ${FORESHAPE_READ_TOKEN:?make one with openssl rand -hex 24}
      FORESHAPE_SEND_TOKEN: ${FORESHAPE_SEND_TOKEN:-}
    volumes: ["./deploy/foreshape.toml:/etc/foreshape.toml:ro"]  # read if FORESHAPE_CONFIG names it
    depends_on:
      redis: {condition: service_healthy}

  redis:
    image: redis:7.4
    restart: unless-stopped
    stop_grace_period: 30s
    command: >-
      redis-server --appendonly yes --appendfsync everysec --maxmemory 2gb --maxmemory-policy noeviction
    volumes: ["redis:/data"]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      start_period: 60s

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    secrets: [foreshape_read_token]

  mosquitto:
    profiles: [plant]
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./deploy/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  alertmanager:
    profiles: [plant]
    image: prom/alertmanager:v0.27.0
    restart: unless-stopped
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

secrets:
  foreshape_read_token:
    environment: FORESHAPE_READ_TOKEN

volumes:
  redis:
  prometheus:
  mosquitto:
  alertmanager:
