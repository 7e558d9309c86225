# One image for every service: the command chooses which. Build it from the repository's root.
ARG NODE_IMAGE=node:22-bookworm-slim

FROM $NODE_IMAGE AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts \
 && npx tsc -b services/cli \
 && npx vite build services/console \
 && npm prune --omit=dev --omit=optional --ignore-scripts

FROM $NODE_IMAGE
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app /app
RUN ln -s /app/services/cli/bin/mcptt.js /usr/local/bin/mcptt
USER 1000:1000
ENTRYPOINT ["mcptt"]
CMD ["--help"]
