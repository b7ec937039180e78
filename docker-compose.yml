# shmsite on PostgreSQL and Redis. docs/deployment.md explains it.
# Put POSTGRES_PASSWORD, and any of shmsite's settings, in a file named .env beside this one.
name: shmsite

x-application: &application
  build: .
  init: true
  restart: unless-stopped
  env_file:
    - path: .env
      required: false
  environment:
    DATABASE_URL: postgresql://shmsite@postgres:5432/shmsite
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    CELERY_BROKER_URL: redis://redis:6379/0
    SHMSITE_DATA_DIR: /data
    SHMSITE_LOG_FORMAT: ${SHMSITE_LOG_FORMAT:-json}
  volumes:
    - data:/data
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    # A worker that freezes or loses its network must not keep its locks.
    command: [postgres, -c, idle_in_transaction_session_timeout=5min]
    environment:
      POSTGRES_USER: shmsite
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, shmsite]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # It keeps nothing: the database knows what is still to do.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

  migrate:
    <<: *application
    command: [shmsite, manage, migrate, --no-input]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *application
    command: [shmsite, web, --host, 0.0.0.0, --port, "8000"]
    ports:
      - ${SHMSITE_LISTEN:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/healthz")
      interval: 15s
      timeout: 15s
      start_period: 30s

  worker:
    <<: *application
    command: [shmsite, worker, --jobs, "${SHMSITE_WORKER_JOBS:-2}"]
    healthcheck:
      test: [CMD, shmsite, manage, check_worker]
      interval: 60s
      timeout: 30s
      start_period: 60s

  sweeper:
    <<: *application
    command: [shmsite, sweeper]

volumes:
  data:
  database:
