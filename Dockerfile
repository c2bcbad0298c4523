FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json tsconfig.base.json ./
COPY apps apps
COPY libs libs
RUN node node_modules/typescript/bin/tsc --noCheck

FROM node:24-bookworm-slim AS dependencies
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# This leaves out the embedded PostgreSQL and the second Node, which a container has no use for.
RUN npm ci --omit=dev --omit=optional --ignore-scripts

FROM node:24-bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates darcs git tini \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o 1000 -g 1000 /data
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json package.json
COPY bin bin
ENV NODE_ENV=production BELLOWS_DATA_DIR=/data BELLOWS_LISTEN=0.0.0.0 PORT=3000 BELLOWS_SSH_PORT=2222 BELLOWS_METRICS_PORT=9464
USER 1000:1000
EXPOSE 3000 2222 9464
# Git leaves helpers behind when a client hangs up, and Node does not reap what it did not start.
ENTRYPOINT ["tini", "--", "node", "bin/bellows.js"]
CMD ["start"]
