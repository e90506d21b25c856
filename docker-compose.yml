# docs/how-to/team.md has the three commands that start this. Any UOMS_* setting can go in .env.
name: uoms

x-uoms: &uoms
  build:
    context: .
    args:
      TORCH_INDEX_URL: ${TORCH_INDEX_URL:-}
  env_file:
    - path: .env
      required: false
  environment:
    UOMS_DATABASE_URL: postgresql://uoms@postgres:5432/uoms
    PGPASSWORD: ${POSTGRES_PASSWORD:?put a password in .env}
    UOMS_BROKER_URL: redis://:${REDIS_PASSWORD:?put a password in .env}@redis:6379/0
    UOMS_DATA_DIR: /data
  volumes:
    - files:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy
  init: true
  restart: unless-stopped
  # Longer than UOMS_DRAIN_SECONDS.
  stop_grace_period: 40s

x-worker-health: &worker-health
  test: [CMD, uoms, worker, --check]
  interval: 30s
  timeout: 20s
  start_period: 60s

services:
  api:
    <<: *uoms
    command: [uoms, serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      # Plain HTTP, so on loopback until a proxy adds TLS.
      - ${API_ADDRESS:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/readyz'); assert c.getresponse().status == 200
      interval: 10s
      timeout: 10s
      start_period: 60s

  # Networks come here too while no GPU worker is running.
  worker:
    <<: *uoms
    command: [uoms, worker, --queue, cpu]
    healthcheck: *worker-health

  gpu-worker:
    <<: *uoms
    profiles: [gpu]
    command: [uoms, worker, --queue, gpu]
    healthcheck: *worker-health
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: uoms
      POSTGRES_DB: uoms
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put a password in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, uoms]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  # No volume: it holds nothing that the database cannot send again.
  redis:
    image: redis:7
    command:
      - redis-server
      - --save
      - ""
      - --requirepass
      - ${REDIS_PASSWORD:?put a password in .env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put a password in .env}
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", -e, ping]
      interval: 5s
    restart: unless-stopped

volumes:
  database:
  files:
