# From the repository's root: docker build -f k8s/Dockerfile -t geoshard:local .
FROM node:24-slim AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN node scripts/build.js && npm pack --ignore-scripts && tar -xzf geoshard-*.tgz && cp package-lock.json package/
WORKDIR /source/package
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-slim
COPY --from=build /source/package /opt/geoshard
RUN ln -s /opt/geoshard/dist/cli/main.js /usr/local/bin/geoshard
# Blocks are megabytes each, and huge pages make fresh memory cheaper to touch.
ENV GLIBC_TUNABLES=glibc.malloc.hugetlb=1
# By number, so that Kubernetes can see that it is not root.
USER 1000:1000
WORKDIR /home/node
ENTRYPOINT ["geoshard"]
CMD ["--help"]
