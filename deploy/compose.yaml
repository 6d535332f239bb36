# Runs two nodes on one PostgreSQL server. Set up the Dockerfile as its first lines say,
# copy this file beside it, and then run:
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 16)" > .env && docker compose up --build
x-node: &node
  build: .
  init: true
  restart: unless-stopped
  # Longer than `drain`, the 30 s for which a stopping node lets its running attempts finish.
  stop_grace_period: 45s
  environment:
    TIDEBEAT_DB: postgres://tidebeat:${POSTGRES_PASSWORD:?set it in .env}@postgres/tidebeat
  depends_on:
    postgres:
      condition: service_healthy

services:
  first:
    <<: *node
    ports:
      - 127.0.0.1:8433:8433

  second: *node

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: tidebeat
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tidebeat]
      interval: 2s
      retries: 30

volumes:
  postgres:
