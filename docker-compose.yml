# docs/deployment.md says what to put in .env.
name: bellows

x-settings: &settings
  BELLOWS_URL: ${BELLOWS_URL:-http://localhost:3000}
  DATABASE_URL: postgres://bellows:${POSTGRES_PASSWORD:?Set it in .env}@postgres:5432/bellows
  REDIS_URL: redis://redis:6379
  BELLOWS_MASTER_KEY: ${BELLOWS_MASTER_KEY:?Set it in .env}
  OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT:-}

x-image: &image
  image: bellows:local
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  environment: *settings

x-service: &service
  <<: *image
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
  healthcheck:
    test:
      [
        CMD,
        node,
        -e,
        'fetch(`http://127.0.0.1:$${process.env.PORT}/readyz`).then(({ ok }) => process.exit(ok ? 0 : 1))',
      ]
    interval: 10s
    start_period: 30s

services:
  migrate:
    <<: *image
    build: .
    pull_policy: build
    command: [migrate]
    depends_on:
      postgres: { condition: service_healthy }

  api-gateway:
    <<: *service
    command: [serve, api-gateway]
    environment:
      <<: *settings
      BELLOWS_ADMIN_TOKEN: ${BELLOWS_ADMIN_TOKEN:?Set it in .env}
      BELLOWS_TRUSTED_PROXIES: ${BELLOWS_TRUSTED_PROXIES:-}
    ports: ['127.0.0.1:3000:3000', '${SSH_BIND:-127.0.0.1}:2222:2222']

  inbox-worker:
    <<: *service
    command: [serve, inbox-worker]

  delivery-worker:
    <<: *service
    command: [serve, delivery-worker]

  git-hook-service:
    <<: *service
    command: [serve, git-hook-service]
    environment:
      <<: *settings
      BELLOWS_STORAGE_URL: http://git-hook-service:3000
    volumes: ['repositories:/data']

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: bellows
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes: ['postgres:/var/lib/postgresql']
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, bellows]
      interval: 5s
      retries: 20

  # It holds nothing that cannot be rebuilt from PostgreSQL.
  redis:
    image: redis:8
    restart: unless-stopped
    command: [redis-server, --save, '', --maxmemory-policy, noeviction]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  collector:
    profiles: [observability]
    image: otel/opentelemetry-collector:0.135.0
    command: [--config=/etc/collector.yml]
    volumes: ['./observability/collector.yml:/etc/collector.yml:ro']

  jaeger:
    profiles: [observability]
    image: jaegertracing/jaeger:2.10.0
    ports: ['127.0.0.1:16686:16686']

  prometheus:
    profiles: [observability]
    image: prom/prometheus:v3.5.0
    volumes:
      - ./observability/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./observability/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    profiles: [observability]
    image: grafana/grafana:12.1.0
    ports: ['127.0.0.1:3001:3000']
    volumes:
      - ./observability/grafana:/etc/grafana/provisioning:ro
      - ./observability/dashboards:/dashboards:ro

volumes:
  repositories:
  postgres:
  prometheus:
