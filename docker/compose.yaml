# Put the settings in .env beside this file, as docs/deploying.md describes.
name: accordata

x-accordata: &accordata
  build:
    context: ..
    dockerfile: docker/Dockerfile
  env_file: .env
  environment:
    ACCORDATA_URL: ${ACCORDATA_URL:?set it in .env}
    ACCORDATA_SECRET_KEY: ${ACCORDATA_SECRET_KEY:?set it in .env}
    ACCORDATA_STORAGE_URL: ${ACCORDATA_STORAGE_URL:-/files}
    ACCORDATA_LOG_FORMAT: ${ACCORDATA_LOG_FORMAT:-json}
    # A proxy on the host arrives from the gateway of the network below.
    ACCORDATA_TRUSTED_PROXIES: ${ACCORDATA_TRUSTED_PROXIES:-172.30.83.0/24}
    DATABASE_URL: postgresql://accordata:${POSTGRES_PASSWORD:?set it in .env}@postgres/accordata
    REDIS_URL: redis://redis:6379/0
    EMAIL_URL: ${EMAIL_URL:-dummymail://}
  volumes:
    - files:/files
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 2m

services:
  web:
    <<: *accordata
    command: [serve, --only, web, --host, 0.0.0.0, --port, "8000", --workers, "2"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      <<: *health
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client as h, sys; c = h.HTTPConnection("127.0.0.1", 8000);
          c.request("GET", "/healthz"); r = c.getresponse(); print(r.read().decode());
          sys.exit(r.status != 200)

  worker:
    <<: *accordata
    command: [serve, --only, worker]
    stop_grace_period: 1m
    healthcheck:
      <<: *health
      test: [CMD-SHELL, 'find "$$ACCORDATA_HOME/tmp/worker.alive" -mmin -1 | grep -q .']

  beat:
    <<: *accordata
    command: [serve, --only, scheduler]
    healthcheck:
      <<: *health
      test: [CMD-SHELL, 'find "$$ACCORDATA_HOME/tmp/scheduler.alive" -mmin -1 | grep -q .']

  postgres:
    image: postgres:17
    # Up to 32 connections for each web process, and 16 for each worker.
    command: [postgres, -c, max_connections=200]
    environment:
      POSTGRES_USER: accordata
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    restart: unless-stopped
    healthcheck:
      <<: *health
      # Over TCP: while it sets up a new database, it listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, accordata]

  redis:
    image: redis:7-alpine
    # What is due is stored in PostgreSQL, so there is nothing here to keep.
    command: [redis-server, --save, ""]
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, ping]

volumes:
  database:
  files:

networks:
  default:
    ipam:
      config:
        - subnet: 172.30.83.0/24
