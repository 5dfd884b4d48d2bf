# From the repository's root: docker build --file docker/Dockerfile --tag fogcache .

FROM python:3.11.14-slim-bookworm AS base
RUN --mount=type=bind,target=/src \
    pip install --no-cache-dir --constraint /src/constraints.txt /src
RUN useradd --uid 10001 --no-create-home fogcache && install -d -o fogcache -m 700 /state
# numba would keep its compiled code beside the source, where only root can write.
ENV NUMBA_CACHE_DIR=/tmp/numba
ENTRYPOINT ["fogcache"]

# The MovieLens sample is large and GPL, so it stays out of the agent's image.
FROM base AS replayer
RUN --mount=type=bind,target=/src \
    pip install --no-cache-dir --constraint /src/constraints.txt "/src[sample]"
USER 10001
CMD ["replay", "sample"]

FROM base AS agent
ENV FOGCACHE_STATE=/state FOGCACHE_METRICS_HOST=0.0.0.0 FOGCACHE_METRICS_PORT=9464
USER 10001
VOLUME /state
EXPOSE 9464
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; agent = http.client.HTTPConnection('127.0.0.1', int(os.environ['FOGCACHE_METRICS_PORT'])); agent.request('GET', '/healthz'); sys.exit(agent.getresponse().status != 200)"]
CMD ["run"]
