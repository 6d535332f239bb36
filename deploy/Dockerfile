# Builds an application that depends on tidebeat and has a tidebeat.config.ts.
# Copy this file, .dockerignore and Tidebeat's tarball (from `npm pack`) to the application's root.
# Install the tarball from there, so that package.json names a path that the build can read:
#   npm install ./tidebeat-0.1.0.tgz

# The full image has the compiler that the SQLite driver may need.
FROM node:24-bookworm AS dependencies
WORKDIR /app
COPY package.json package-lock.json tidebeat-*.tgz ./
RUN npm ci --omit=dev

FROM node:24-bookworm-slim
ENV NODE_ENV=production TIDEBEAT_DB=/data/tidebeat.db PATH=/app/node_modules/.bin:$PATH
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY . .
RUN install -d -o node -g node /data
USER node
VOLUME /data
EXPOSE 8433
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8433/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
# Tidebeat is started without npx or a shell, so that it receives SIGTERM itself.
CMD ["tidebeat", "start", "--host", "0.0.0.0"]
