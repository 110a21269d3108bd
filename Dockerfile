# Both must be the same Debian release, because the addons are compiled in one and run in the other.
ARG BUILD_IMAGE=docker.io/library/node:24-bookworm-slim
ARG RUNTIME_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${BUILD_IMAGE} AS dependencies
RUN apt-get update \
 && apt-get install -y --no-install-recommends g++ libbpf1 libpfm4 make python3 \
 && mkdir /libpfm \
 && cp --parents --no-dereference /usr/lib/*/libpfm.so.4* /usr/share/doc/libpfm4/copyright /libpfm
WORKDIR /source
COPY package.json package-lock.json ./
COPY scripts scripts
RUN node scripts/build.js node_modules
# node-gyp and its many dependencies serve only to compile the addons.
WORKDIR /production
RUN cp /source/package*.json . \
 && npm pkg delete devDependencies dependencies.node-gyp dependencies.node-addon-api \
 && npm install --ignore-scripts --no-audit --no-fund

FROM dependencies AS build
WORKDIR /source
COPY binding.gyp ./
COPY native native
RUN node scripts/build.js build && node scripts/prebuild.js && test -f prebuilds/*/hwc_bpf.node
COPY tsconfig.json LICENSE ./
COPY bin bin
COPY src src
RUN node scripts/build.js \
 && mkdir -p /product/opt/hwc-exporter /product/usr/local/bin \
 && cp -a LICENSE package.json bin dist prebuilds /product/opt/hwc-exporter \
 && ln -s /opt/hwc-exporter/bin/hwc-exporter.js /product/usr/local/bin/hwc-exporter

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title="hwc-exporter" \
      org.opencontainers.image.description="Prometheus and OpenTelemetry exporter of Linux hardware performance counters"
COPY --from=build /libpfm /
COPY --from=build /production/node_modules /opt/hwc-exporter/node_modules
COPY --from=build /product /
COPY deploy/image/entrypoint.sh /usr/local/bin/
# Capabilities that a runtime adds do nothing for any other user.
USER 0
EXPOSE 9742
ENTRYPOINT ["entrypoint.sh"]
CMD []
