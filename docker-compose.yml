# Put POSTGRES_PASSWORD and STABLEROTA_ADMIN_PASSWORD in a file named .env, then:
#     docker compose up --detach --build
# docs/service/operations.md has the details.

x-settings: &settings
  STABLEROTA_DATABASE_URL: postgresql://stablerota@postgres:5432/stablerota
  # Outside the URL, so that it may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
  STABLEROTA_BROKER_URL: &broker redis://redis:6379/0
  STABLEROTA_LOG_FORMAT: json

x-stablerota: &stablerota
  build: .
  init: true
  restart: unless-stopped
  environment: *settings
  volumes:
    - data:/data
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  migrate:
    <<: *stablerota
    command: ["stablerota", "migrate"]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *stablerota
    command: ["stablerota", "serve", "--host", "0.0.0.0", "--port", "8000", "--no-worker"]
    environment:
      <<: *settings
      STABLEROTA_ADMIN_NAME: ${STABLEROTA_ADMIN_NAME:-admin}
      STABLEROTA_ADMIN_PASSWORD: ${STABLEROTA_ADMIN_PASSWORD:?choose a password for the first admin}
      STABLEROTA_PUBLIC_URL: ${STABLEROTA_PUBLIC_URL:-}
      STABLEROTA_PROXIES: ${STABLEROTA_PROXIES:-0}
    ports:
      - "${WEB_ADDRESS:-127.0.0.1:8000}:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *stablerota
    command: ["stablerota", "worker"]
    deploy:
      # Set WORKERS in .env. A number given with --scale would be undone by the next `up`.
      replicas: ${WORKERS:-3}
    healthcheck:
      test: ["CMD", "stablerota", "worker", "--check"]
      interval: 30s
      timeout: 15s
      start_period: 60s

  # Optional. Put COMPOSE_PROFILES=flower and FLOWER_BASIC_AUTH=name:password in .env.
  flower:
    <<: *stablerota
    profiles: [flower]
    # The shell demands the password, since Compose would do so even when this profile is off.
    command:
      - sh
      - -c
      - >-
        : "$${FLOWER_BASIC_AUTH:?put FLOWER_BASIC_AUTH=name:password in .env}";
        exec celery -A worker flower --tasks-columns=name,kwargs,state,result,received,runtime,worker
    environment:
      STABLEROTA_BROKER_URL: *broker
      FLOWER_BASIC_AUTH: ${FLOWER_BASIC_AUTH:-}
    volumes: []
    ports:
      - "127.0.0.1:5555:5555"
    healthcheck:
      disable: true

  postgres:
    image: postgres:17
    # The details of an error quote the row that was refused, which may hold a secret link.
    command: ["postgres", "-c", "log_error_verbosity=terse"]
    # Parallel queries and vacuums share memory through /dev/shm, of which Docker gives only 64 MB.
    shm_size: 512mb
    restart: unless-stopped
    environment:
      POSTGRES_USER: stablerota
      POSTGRES_DB: stablerota
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the image keeps closed until it has set the database up.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--port", "5432", "--username", "stablerota"]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    # It holds nothing that is not also in the database, so it needs no volume.
    command: ["redis-server", "--save", ""]
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "redis-cli", "-p", "6379", "ping"]
      interval: 3s

volumes:
  data:
  postgres:
