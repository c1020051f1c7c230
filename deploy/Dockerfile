# From the top of a clone: docker build -f deploy/Dockerfile -t cechd .

FROM python:3.12-slim AS build
COPY pyproject.toml README.md LICENSE /src/
COPY cechd /src/cechd
COPY migrations /src/migrations
RUN python -m venv /opt/cechd && /opt/cechd/bin/pip install --no-cache-dir /src

FROM python:3.12-slim
RUN useradd --uid 10001 --user-group --home-dir /var/lib/cechd --shell /usr/sbin/nologin cechd \
 && install -d -o cechd -g cechd -m 0750 /var/lib/cechd
COPY --from=build /opt/cechd /opt/cechd

# The volume keeps the compiled engine too, since it is built for the host's processor.
ENV PATH=/opt/cechd/bin:$PATH \
    CECHD_CACHE_DIR=/var/lib/cechd/cache
USER 10001:10001
WORKDIR /var/lib/cechd
VOLUME /var/lib/cechd

HEALTHCHECK --interval=30s --timeout=40s --start-period=5m CMD ["cechd", "status", "--json"]
ENTRYPOINT ["cechd"]
CMD ["run"]
