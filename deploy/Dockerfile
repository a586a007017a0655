# From the repository's root: docker build -f deploy/Dockerfile -t binmate .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY service service
COPY simulators simulators
RUN python -m venv /opt/binmate && /opt/binmate/bin/pip install --no-cache-dir .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --home-dir /data --create-home binmate
COPY --from=build /opt/binmate /opt/binmate
ENV PATH=/opt/binmate/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    BINMATE_DATA_DIR=/data \
    BINMATE_HTTP=0.0.0.0:8080
USER 10001:10001
WORKDIR /data
EXPOSE 8080
# /healthz rather than /readyz: a standby, or a daemon that waits for its store, is not broken.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['BINMATE_HTTP'].rpartition(':')[2])); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["binmate"]
CMD ["--help"]
